// The finite elements of a truss: its bars, degrees of freedom and stiffness matrix.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/structure/linear_algebra.hpp"

namespace crackfall::internal {

struct Bar {
  // Only the free degrees of freedom of its two ends, and the elongation for a unit move of each.
  std::array<int, 6> dofs{};
  std::array<double, 6> cosines{};
  std::size_t count = 0;
  double stiffness = 0;              ///< E A / L
  double stress_per_elongation = 0;  ///< E / L

  [[nodiscard]] double elongation(std::span<const double> displacements) const;
  /// Adds the nodal forces that stretch the bar with `force`.
  void pull(double force, std::span<double> forces) const;
};

struct Mesh {
  explicit Mesh(const Model& model);

  [[nodiscard]] std::vector<double> load_vector(const Forces& forces) const;
  [[nodiscard]] std::vector<double> stresses(std::span<const double> displacements) const;

  /// A node that can move without stretching any bar that is not lost, if there is one.
  [[nodiscard]] std::optional<std::size_t> loose_node(std::span<const int> lost) const;

  static constexpr int held = -1;
  std::vector<std::array<int, 3>> node_dofs;
  std::vector<Bar> bars;
  std::size_t dofs = 0;
};

/// The factorised stiffness matrix of a mesh less its lost bars.
class Stiffness {
 public:
  Stiffness(const Mesh& mesh, std::span<const int> lost);

  /// False if rounding has made the matrix singular.
  [[nodiscard]] bool is_usable() const { return factors_.is_positive_definite(); }
  [[nodiscard]] std::vector<double> solve(std::span<const double> forces) const;
  /// In the 2-norm.
  [[nodiscard]] double condition_number() const;

 private:
  [[nodiscard]] std::vector<double> times(std::span<const double> displacements) const;

  const Mesh* mesh_;
  std::vector<double> stiffnesses_;
  SparseFactors factors_;
};

}  // namespace crackfall::internal
