#include "crackfall/structure/factorised.hpp"

#include <cmath>
#include <utility>

namespace crackfall::internal {

Factorised::Factorised(const Mesh& mesh, const StressPoints& points, const LoadCases& cases,
                       Stiffness stiffness)
    : mesh_(mesh),
      stiffness_(std::move(stiffness)),
      displacements_(mesh, cases, mesh.model.collapse.displacement) {
  table_ = std::make_shared<StressTable>(
      points.size(), cases, [&](std::size_t pattern) { return solve_pattern(pattern, points); });
  displacements_.finish();
}

std::vector<double> Factorised::solve_pattern(std::size_t pattern, const StressPoints& points) {
  std::vector<double> loads(mesh_.dofs());
  mesh_.nodal_loads.spread(pattern, 1, loads);
  for (const auto [force, value] : mesh_.fixed_end_forces[pattern]) {
    if (!stiffness_.has_lost(force)) mesh_.deformations.spread(force, -value, loads);
  }
  const std::vector<double> solved = stiffness_.solve(loads);
  if (const auto dof = stiffness_.unbalanced(loads, solved)) spinning_node_ = mesh_.node_of(*dof);
  displacements_.record(pattern, mesh_.translations.times(solved));

  std::vector<double> forces = mesh_.stresses(solved);
  for (const auto [force, value] : mesh_.fixed_end_forces[pattern]) {
    forces[force] +=
        value / (mesh_.root_energy_per_stress[force] * std::sqrt(mesh_.stiffnesses[force]));
  }
  std::vector<double> stresses = points.stresses(std::move(forces));
  points.add_line_loads(pattern, stresses);
  return stresses;
}

Column Factorised::column(std::size_t basic_force) const {
  const double root = std::sqrt(mesh_.stiffnesses[basic_force]);
  std::vector<double> loads(mesh_.dofs());
  mesh_.deformations.spread(basic_force, root, loads);
  const std::vector<double> solved = stiffness_.solve(loads);

  // By reciprocity, the work that each pattern does on these displacements.
  Column column{{}, mesh_.stresses(solved), mesh_.nodal_loads.times(solved)};
  for (std::size_t pattern = 0; pattern < column.by_pattern.size(); ++pattern) {
    for (const auto [force, value] : mesh_.fixed_end_forces[pattern]) {
      if (stiffness_.has_lost(force)) continue;
      const double own = std::cmp_equal(force, basic_force) ? 1 / root : 0;
      column.by_pattern[pattern] += value * (own - mesh_.deformations.dot(force, solved));
    }
  }
  if (!displacements_.moves().empty()) column.moves = mesh_.translations.times(solved);
  for (auto* part : {&column.moves, &column.stresses, &column.by_pattern}) {
    part->resize(whole_lanes(part->size()));
  }
  return column;
}

}  // namespace crackfall::internal
