// The displacement criterion: does any node move too far under the permanent load plus any one
// load?
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/structure/load_cases.hpp"
#include "crackfall/structure/mesh.hpp"
#include "crackfall/structure/stress_table.hpp"

namespace crackfall::internal {

class DisplacementCheck {
 public:
  /// Stores nothing if `limit` is infinite.
  DisplacementCheck(const Mesh& mesh, const LoadCases& cases, double limit);

  /// `translations` are those of the mesh, as are all displacements here.
  void record(std::size_t pattern, std::span<const double> translations);
  /// Call once every pattern is recorded.
  void finish();

  /// How far each node moves at most, without an update. Empty if there is no limit.
  [[nodiscard]] const std::vector<double>& moves() const { return moves_; }
  [[nodiscard]] std::size_t bytes() const { return table_.size() * sizeof(double); }

  /// `modes[k]` is the displacement that goes with `update[k].by_point`. `allowance` multiplies
  /// the limit.
  [[nodiscard]] bool is_exceeded(const Update& update, std::span<const std::vector<double>> modes,
                                 double allowance) const;

 private:
  /// For each rank, a bound on the size of its `by_pattern` at any position of any load.
  [[nodiscard]] std::vector<double> amplitudes(const Update& update) const;
  /// The greatest move, or any beyond `enough`.
  [[nodiscard]] double move_of(std::size_t node, const Update& update,
                               std::span<const std::vector<double>> modes, double enough) const;

  const Mesh* mesh_;
  const LoadCases* cases_;
  double limit_;
  std::vector<double> table_;  // (translations, patterns)
  std::vector<double> moves_;
  std::vector<double> greatest_weights_;  // By pattern: of any position that it is part of.
};

}  // namespace crackfall::internal
