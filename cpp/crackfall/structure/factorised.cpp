#include "crackfall/structure/factorised.hpp"

#include <array>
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

double Factorised::area_of(std::size_t force) const {
  return mesh_.root_energy_per_stress[force] * std::sqrt(mesh_.stiffnesses[force]);
}

std::vector<double> Factorised::nodal_loads(std::span<const Term> load) const {
  std::vector<double> loads(mesh_.dofs());
  for (const auto [pattern, weight] : load) {
    mesh_.nodal_loads.spread(pattern, weight, loads);
    for (const auto [force, value] : mesh_.fixed_end_forces[pattern]) {
      if (!stiffness_.has_lost(force)) mesh_.deformations.spread(force, -weight * value, loads);
    }
  }
  return loads;
}

std::vector<double> Factorised::forces_from(std::span<const double> displacements,
                                            std::span<const Term> load) const {
  std::vector<double> forces = mesh_.stresses(displacements);
  for (const auto [pattern, weight] : load) {
    for (const auto [force, value] : mesh_.fixed_end_forces[pattern])
      forces[force] += weight * value / area_of(force);
  }
  return forces;
}

std::vector<double> Factorised::solve_pattern(std::size_t pattern, const StressPoints& points) {
  const std::array load{Term{pattern, 1}};
  const std::vector<double> loads = nodal_loads(load);
  const std::vector<double> solved = stiffness_.solve(loads);
  if (const auto dof = stiffness_.unbalanced(loads, solved)) spinning_node_ = mesh_.node_of(*dof);
  displacements_.record(pattern, mesh_.translations.times(solved));

  std::vector<double> stresses = points.stresses(forces_from(solved, load));
  points.add_line_loads(pattern, stresses);
  return stresses;
}

std::vector<double> Factorised::basic_forces(std::span<const Term> load,
                                             std::span<const double> kept) const {
  std::vector<double> loads = nodal_loads(load);
  for (std::size_t force = 0; force < kept.size(); ++force) {
    if (kept[force] != 0) mesh_.deformations.spread(force, -kept[force] * area_of(force), loads);
  }
  return forces_from(stiffness_.solve(loads), load);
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
