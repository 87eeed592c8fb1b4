// The finite elements of a truss or a frame, and its degrees of freedom.
//
// An element is a member, or a spring support. Each of its basic forces is a stiffness k times a
// deformation b'u, so the stiffness matrix is the sum of k b b'. A rotation's degree of freedom is
// its angle times a typical length, which gives all entries of b a like size.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/runtime/index_range.hpp"
#include "crackfall/structure/element.hpp"
#include "crackfall/structure/load_cases.hpp"
#include "crackfall/structure/sparse_rows.hpp"

namespace crackfall::internal {

class Mesh {
 public:
  static constexpr int held = -1;

  /// Keeps a reference to `described`.
  Mesh(const Model& described, const LoadCases& cases);

  [[nodiscard]] std::size_t dofs() const { return is_rotation.size(); }
  [[nodiscard]] std::size_t elements() const { return starts_.size() - 1; }
  /// The numbers of an element's basic forces. Members come first.
  [[nodiscard]] IndexRange forces_of(std::size_t element) const {
    return {starts_[element], starts_[element + 1]};
  }
  /// Each basic force over its member's area.
  [[nodiscard]] std::vector<double> stresses(std::span<const double> displacements) const;
  [[nodiscard]] std::size_t node_of(std::size_t dof) const;
  /// The move of one node, among the `translations`.
  [[nodiscard]] Vector3 move_of(std::size_t node, std::span<const double> moves) const;

  const Model& model;
  double typical_length = 1;
  std::vector<char> is_rotation;  ///< By degree of freedom.
  bool has_rotations = false;

  // By basic force. The rows of one element have the same columns.
  SparseRows deformations;
  std::vector<double> stiffnesses;
  std::vector<double> root_energy_per_stress;  ///< A stress times this is sqrt(k) b'u.

  /// The nodes' free moves along each axis, and the row of each, or `held`.
  SparseRows translations;
  std::vector<std::array<int, 3>> node_moves;

  // By pattern.
  SparseRows nodal_loads;       ///< With the line loads as those of simple spans.
  SparseRows fixed_end_forces;  ///< Its columns are basic forces.

 private:
  // A node moves with its leader, which outside a rigid group is itself.
  struct Joint {
    std::size_t leader;
    std::array<int, 3> moves{held, held, held};
    std::array<int, 3> rotations{held, held, held};
  };

  void number_dofs(const LoadCases& cases);
  /// Adds to the open row. Without `with_moment`, the action has none and takes no room for it.
  void add(SparseRows& rows, int node, const Action& action, bool with_moment) const;
  void end_force(double stiffness, double area);
  void add_springs(int node);
  void add_loads(const Forces& forces);

  std::vector<Joint> joints_;
  std::vector<std::size_t> starts_{0};
  std::vector<double> stress_per_deformation_;
};

}  // namespace crackfall::internal
