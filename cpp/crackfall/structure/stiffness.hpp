// The stiffness matrix of a mesh less its lost members, and the test for a mechanism.
//
// A motion that only turns nodes is no mechanism. A rounding error's worth of stiffness holds it in
// the factors, and iterative refinement takes that out of the solution again.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/structure/linear_algebra.hpp"
#include "crackfall/structure/mesh.hpp"

namespace crackfall::internal {

class Stiffness {
 public:
  /// Keeps a reference to `mesh`.
  Stiffness(const Mesh& mesh, std::span<const int> lost);

  /// False if rounding has made the matrix singular.
  [[nodiscard]] bool is_usable() const { return factors_.is_positive_definite(); }
  [[nodiscard]] bool has_lost(std::size_t basic_force) const {
    return stiffnesses_[basic_force] == 0;
  }
  [[nodiscard]] std::vector<double> solve(std::span<const double> forces) const;
  /// A rotation at which a solution leaves a moment that nothing holds, if there is one.
  [[nodiscard]] std::optional<std::size_t> unbalanced(std::span<const double> forces,
                                                      std::span<const double> displacements) const;
  /// In the 2-norm, over the translations.
  [[nodiscard]] double condition_number() const;
  /// The displacements that take the least energy for their translations, which have unit length.
  [[nodiscard]] std::vector<double> softest_motion() const;

  [[nodiscard]] std::size_t bytes() const { return factors_.bytes(); }

 private:
  [[nodiscard]] std::vector<double> times(std::span<const double> displacements) const;

  const Mesh* mesh_;
  std::vector<double> stiffnesses_;
  SparseFactors factors_;
};

/// A node that can move without deforming any element that is not lost, if there is one.
std::optional<std::size_t> unheld_node(const Mesh& mesh, std::span<const int> lost);

/// The node that moves furthest.
std::size_t furthest_node(const Mesh& mesh, std::span<const double> displacements);

/// To first order, how far the coordinates must change for a soft motion to deform nothing.
double distance_to_mechanism(const Mesh& mesh, std::span<const int> lost,
                             std::span<const double> displacements);

}  // namespace crackfall::internal
