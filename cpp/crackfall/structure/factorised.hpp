// A damage state that is solved afresh. Those a few breaks further are low-rank updates of it.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/structure/displacement_check.hpp"
#include "crackfall/structure/stiffness.hpp"
#include "crackfall/structure/stress_points.hpp"

namespace crackfall::internal {

/// The response to a = sqrt(k) b: the nodal forces that deform a member as one of its basic forces
/// does. Each list is padded with zeros to whole lanes.
struct Column {
  std::vector<double> moves;       ///< The mesh's translations, if they have a limit.
  std::vector<double> stresses;    ///< Each basic force over its member's area.
  std::vector<double> by_pattern;  ///< This basic force over sqrt(k), under each force pattern.

  [[nodiscard]] std::size_t bytes() const {
    return (moves.size() + stresses.size() + by_pattern.size()) * sizeof(double);
  }
};

class Factorised {
 public:
  /// `stiffness` must be usable. Keeps references to the others.
  Factorised(const Mesh& mesh, const StressPoints& points, const LoadCases& cases,
             Stiffness stiffness);

  [[nodiscard]] const Stiffness& stiffness() const { return stiffness_; }
  [[nodiscard]] const std::shared_ptr<const StressTable>& table() const { return table_; }
  [[nodiscard]] const DisplacementCheck& displacements() const { return displacements_; }
  /// A node that a moment turns freely. If there is one, the stresses mean nothing.
  [[nodiscard]] std::optional<std::size_t> spinning_node() const { return spinning_node_; }

  [[nodiscard]] Column column(std::size_t basic_force) const;
  /// As `Structure::basic_forces`.
  [[nodiscard]] std::vector<double> basic_forces(std::span<const Term> load,
                                                 std::span<const double> kept) const;

  [[nodiscard]] std::size_t bytes() const {
    return stiffness_.bytes() + table_->bytes() + displacements_.bytes();
  }

 private:
  [[nodiscard]] std::vector<double> nodal_loads(std::span<const Term> load) const;
  [[nodiscard]] std::vector<double> forces_from(std::span<const double> displacements,
                                                std::span<const Term> load) const;
  /// A basic force over its `Mesh::stresses`.
  [[nodiscard]] double area_of(std::size_t force) const;
  std::vector<double> solve_pattern(std::size_t pattern, const StressPoints& points);

  const Mesh& mesh_;
  Stiffness stiffness_;
  DisplacementCheck displacements_;
  std::optional<std::size_t> spinning_node_;
  std::shared_ptr<const StressTable> table_;
};

}  // namespace crackfall::internal
