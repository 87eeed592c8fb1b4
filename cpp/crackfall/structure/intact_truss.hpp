// The responses of the intact truss from which those of every damage state are superposed. Each is
// found when it is first needed, and cached.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/structure/stiffness.hpp"
#include "crackfall/structure/stress_table.hpp"

namespace crackfall::internal {

/// The response to a_j = sqrt(k_j) b_j: a pair of forces that stretches bar j. Each list is padded
/// with zeros to whole lanes.
struct Column {
  std::vector<double> displacements;
  std::vector<double> stresses;
  std::vector<double> by_pattern;  ///< a_j' u for each force pattern.
  double greatest_move = 0;        ///< No node moves further.

  [[nodiscard]] std::size_t bytes() const {
    return (displacements.size() + stresses.size() + by_pattern.size()) * sizeof(double);
  }
};

class IntactTruss {
 public:
  /// Keeps references to all but `table`.
  IntactTruss(const Mesh& mesh, const Stiffness& stiffness, const LoadCases& cases,
              std::shared_ptr<const StressTable> table);

  [[nodiscard]] const std::shared_ptr<const StressTable>& table() const { return table_; }
  [[nodiscard]] std::size_t loads() const { return cases_.loads.size(); }
  /// A member's stress times this is a_j' u.
  [[nodiscard]] double root_energy_per_stress(std::size_t member) const {
    return root_energies_[member];
  }

  [[nodiscard]] std::shared_ptr<const Column> column(int member) const;

  /// The extremes over each member's history under a load.
  [[nodiscard]] const Extremes& extremes(std::size_t load) const { return extremes_[load]; }
  /// The same for weighted sums of the stresses of some members. `weights` is (sums, members).
  [[nodiscard]] std::vector<Interval> extremes(std::size_t load, std::span<const int> members,
                                               std::span<const double> weights) const;

 private:
  struct StressHistory {
    std::vector<double> stresses;
    [[nodiscard]] std::size_t bytes() const { return stresses.size() * sizeof(double); }
  };

  [[nodiscard]] Column solve_column(int member) const;
  [[nodiscard]] std::shared_ptr<const StressHistory> history(std::size_t load, int member) const;

  const Mesh& mesh_;
  const Stiffness& stiffness_;
  const LoadCases& cases_;
  std::shared_ptr<const StressTable> table_;
  std::vector<double> root_energies_;
  std::vector<Extremes> extremes_;
  BoundedCache<int, Column> columns_;
  BoundedCache<std::size_t, StressHistory> histories_;
};

}  // namespace crackfall::internal
