#include "crackfall/structure/stiffness.hpp"

#include <cmath>

namespace crackfall::internal {
namespace {

std::vector<double> bar_weights(const Mesh& mesh, std::span<const int> lost, bool unit) {
  std::vector<double> weights;
  weights.reserve(mesh.bars.size());
  for (const Bar& bar : mesh.bars) weights.push_back(unit ? 1 : bar.stiffness);
  for (const int member : lost) weights[member] = 0;
  return weights;
}

SparseFactors factorise(const Mesh& mesh, std::span<const double> weights, double shift) {
  std::vector<MatrixEntry> entries;
  entries.reserve(mesh.dofs + 21 * weights.size());  // A bar fills half of a 6 by 6 block.
  for (int dof = 0; dof < static_cast<int>(mesh.dofs); ++dof) entries.push_back({dof, dof, shift});
  for (std::size_t member = 0; member < weights.size(); ++member) {
    const Bar& bar = mesh.bars[member];
    for (std::size_t i = 0; i < bar.count; ++i) {
      for (std::size_t j = 0; j < bar.count; ++j) {
        if (bar.dofs[i] < bar.dofs[j]) continue;
        entries.push_back(
            {bar.dofs[i], bar.dofs[j], weights[member] * bar.cosines[i] * bar.cosines[j]});
      }
    }
  }
  return {mesh.dofs, entries};
}

}  // namespace

double Bar::elongation(std::span<const double> displacements) const {
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += cosines[i] * displacements[dofs[i]];
  return sum;
}

void Bar::pull(double force, std::span<double> forces) const {
  for (std::size_t i = 0; i < count; ++i) forces[dofs[i]] += force * cosines[i];
}

Mesh::Mesh(const Model& model) {
  const std::size_t axes = model.kind == Model::Kind::space_truss ? 3 : 2;
  for (const Node& node : model.nodes) {
    auto& numbers = node_dofs.emplace_back(std::array{held, held, held});
    for (std::size_t axis = 0; axis < axes; ++axis) {
      if (!node.fixed[axis]) numbers[axis] = static_cast<int>(dofs++);
    }
  }
  for (const Member& member : model.members) {
    const auto& from = model.nodes[member.from].position;
    const auto& to = model.nodes[member.to].position;
    const double length = std::hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2]);
    Bar& bar = bars.emplace_back();
    bar.stress_per_elongation = member.E / length;
    bar.stiffness = bar.stress_per_elongation * member.area;
    for (const int node : {member.from, member.to}) {
      for (std::size_t axis = 0; axis < axes; ++axis) {
        if (node_dofs[node][axis] == held) continue;
        bar.dofs[bar.count] = node_dofs[node][axis];
        bar.cosines[bar.count++] = (node == member.to ? 1 : -1) * (to[axis] - from[axis]) / length;
      }
    }
  }
}

std::vector<double> Mesh::load_vector(const Forces& forces) const {
  std::vector<double> vector(dofs);
  for (const NodalForce& nodal : forces.nodal) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const int dof = node_dofs[nodal.node][axis];
      if (dof != held) vector[dof] += nodal.force[axis];
    }
  }
  return vector;
}

std::vector<double> Mesh::stresses(std::span<const double> displacements) const {
  std::vector<double> values;
  values.reserve(bars.size());
  for (const Bar& bar : bars) {
    values.push_back(bar.stress_per_elongation * bar.elongation(displacements));
  }
  return values;
}

std::optional<std::size_t> Mesh::loose_node(std::span<const int> lost) const {
  // Geometry alone decides, so all bars get unit stiffness. Inverse iteration finds the softest
  // motion. Its elongations are then summed as squares, which tells a mechanism from a slender
  // truss far better than any pivot can.
  constexpr double least_strain = 3e-8;
  const std::vector<double> weights = bar_weights(*this, lost, true);
  double shift = 1e-15;
  SparseFactors factors = factorise(*this, weights, shift);
  while (!factors.is_positive_definite()) factors = factorise(*this, weights, shift *= 8);

  std::vector<double> motion = generic_vector(dofs);
  for (int iteration = 0; iteration < 8; ++iteration) {
    motion = factors.solve(motion);
    normalise(motion);
  }
  double strain = 0;
  for (std::size_t i = 0; i < bars.size(); ++i) {
    strain += weights[i] * std::pow(bars[i].elongation(motion), 2);
  }
  if (std::sqrt(strain) > least_strain) return std::nullopt;

  std::size_t furthest = 0;
  double furthest_move = 0;
  for (std::size_t node = 0; node < node_dofs.size(); ++node) {
    double move = 0;
    for (const int dof : node_dofs[node]) move += dof == held ? 0 : motion[dof] * motion[dof];
    if (move > furthest_move * (1 + 1e-6)) {
      furthest = node;
      furthest_move = move;
    }
  }
  return furthest;
}

Stiffness::Stiffness(const Mesh& mesh, std::span<const int> lost)
    : mesh_(&mesh),
      stiffnesses_(bar_weights(mesh, lost, false)),
      factors_(factorise(mesh, stiffnesses_, 0)) {}

std::vector<double> Stiffness::times(std::span<const double> displacements) const {
  std::vector<double> forces(mesh_->dofs);
  for (std::size_t i = 0; i < stiffnesses_.size(); ++i) {
    const Bar& bar = mesh_->bars[i];
    bar.pull(stiffnesses_[i] * bar.elongation(displacements), forces);
  }
  return forces;
}

std::vector<double> Stiffness::solve(std::span<const double> forces) const {
  // A residual taken bar by bar restores the digits that a slender truss costs.
  std::vector<double> displacements = factors_.solve(forces);
  for (int pass = 0; pass < 8; ++pass) {
    std::vector<double> residual = times(displacements);
    for (std::size_t i = 0; i < residual.size(); ++i) residual[i] = forces[i] - residual[i];
    const std::vector<double> correction = factors_.solve(residual);
    double change = 0;
    double size = 0;
    for (std::size_t i = 0; i < residual.size(); ++i) {
      displacements[i] += correction[i];
      change += std::abs(correction[i]);
      size += std::abs(displacements[i]);
    }
    if (change <= 1e-7 * size) break;
  }
  return displacements;
}

double Stiffness::condition_number() const {
  return largest_eigenvalue(mesh_->dofs, [&](auto x) { return times(x); }) *
         largest_eigenvalue(mesh_->dofs, [&](auto x) { return factors_.solve(x); });
}

}  // namespace crackfall::internal
