#include "crackfall/structure/mesh.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

Vector3 unit(std::size_t axis) {
  Vector3 vector{};
  vector[axis] = 1;
  return vector;
}

// The nodes whose rotation takes part in anything.
std::vector<char> turning_nodes(const Model& model, const LoadCases& cases) {
  std::vector<char> turns(model.nodes.size());
  for (const Member& member : model.members) {
    const Element element(model, member);
    if (element.holds_rotation(0)) turns[member.from] = 1;
    if (element.holds_rotation(1)) turns[member.to] = 1;
  }
  for (const Forces& pattern : cases.patterns) {
    for (const NodalForce& nodal : pattern.nodal) {
      if (nodal.moment != Vector3{}) turns[nodal.node] = 1;
    }
  }
  for (const std::vector<int>& group : model.rigid_groups) {
    for (const int node : group) turns[node] = 1;
  }
  return turns;
}

}  // namespace

Mesh::Mesh(const Model& described, const LoadCases& cases) : model(described) {
  number_dofs(cases);
  double lengths = 0;
  for (const Member& member : model.members) lengths += Element(model, member).length();
  typical_length = lengths / static_cast<double>(model.members.size());

  for (const Member& member : model.members) {
    const Element element(model, member);
    for (const BasicForce& force : element.basic_forces()) {
      const std::array<Action, 2> ends = element.deformation(force);
      add(deformations, member.from, ends[0], element.carries_moments());
      add(deformations, member.to, ends[1], element.carries_moments());
      end_force(force.stiffness, member.area);
    }
    starts_.push_back(stiffnesses.size());
  }
  for (int node = 0; node < std::ssize(model.nodes); ++node) {
    add_springs(node);
    auto& rows = node_moves.emplace_back(std::array{held, held, held});
    for (std::size_t axis = 0; axis < (is_3d(model) ? 3 : 2); ++axis) {
      if (model.nodes[node].fixed[axis]) continue;
      rows[axis] = static_cast<int>(translations.size());
      add(translations, node, {unit(axis)}, false);
      translations.end_row();
    }
  }
  for (const Forces& pattern : cases.patterns) add_loads(pattern);
}

void Mesh::number_dofs(const LoadCases& cases) {
  for (std::size_t node = 0; node < model.nodes.size(); ++node) joints_.push_back({node});
  for (const std::vector<int>& group : model.rigid_groups) {
    const int leader = std::ranges::max(group, {}, [&](int node) {
      return std::pair(model.nodes[node].fixed, model.nodes[node].fixed_rotations);
    });
    for (const int node : group) joints_[node].leader = static_cast<std::size_t>(leader);
  }
  const std::vector<char> turns = turning_nodes(model, cases);
  const auto next = [&](bool turning) {
    has_rotations = has_rotations || turning;
    is_rotation.push_back(turning ? 1 : 0);
    return static_cast<int>(is_rotation.size()) - 1;
  };
  for (std::size_t i = 0; i < joints_.size(); ++i) {
    if (joints_[i].leader != i) continue;
    for (std::size_t axis = 0; axis < (is_3d(model) ? 3 : 2); ++axis) {
      if (!model.nodes[i].fixed[axis]) joints_[i].moves[axis] = next(false);
    }
    for (std::size_t axis = is_3d(model) ? 0 : 2; axis < 3 && turns[i] != 0; ++axis) {
      if (!model.nodes[i].fixed_rotations[axis]) joints_[i].rotations[axis] = next(true);
    }
  }
}

void Mesh::add(SparseRows& rows, int node, const Action& action, bool with_moment) const {
  const std::size_t leader = joints_[node].leader;
  const Joint& joint = joints_[leader];
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (joint.moves[axis] != held) rows.add(joint.moves[axis], action.force[axis]);
  }
  if (!with_moment && leader == static_cast<std::size_t>(node)) return;
  const Vector3 arm = model.nodes[node].position - model.nodes[leader].position;
  const Vector3 moment = action.moment + cross(arm, action.force);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (joint.rotations[axis] != held)
      rows.add(joint.rotations[axis], moment[axis] / typical_length);
  }
}

void Mesh::end_force(double stiffness, double area) {
  deformations.end_row();
  stiffnesses.push_back(stiffness);
  stress_per_deformation_.push_back(stiffness / area);
  root_energy_per_stress.push_back(area / std::sqrt(stiffness));
}

// A spring on a rotation that is not numbered could never act.
void Mesh::add_springs(int node) {
  const Node& own = model.nodes[node];
  const auto add_spring = [&](const Action& action, double stiffness) {
    add(deformations, node, action, action.moment != Vector3{});
    end_force(stiffness, 1);
    starts_.push_back(stiffnesses.size());
  };
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (own.springs[axis] > 0) add_spring({unit(axis)}, own.springs[axis]);
    if (own.rotational_springs[axis] > 0 && joints_[joints_[node].leader].rotations[axis] != held) {
      add_spring({{}, typical_length * unit(axis)},
                 own.rotational_springs[axis] / (typical_length * typical_length));
    }
  }
}

void Mesh::add_loads(const Forces& forces) {
  for (const NodalForce& nodal : forces.nodal) {
    add(nodal_loads, nodal.node, {nodal.force, nodal.moment}, nodal.moment != Vector3{});
  }
  for (const LineLoad& load : forces.line) {
    const Member& member = model.members[load.member];
    const Element element(model, member);
    const std::array<Vector3, 2> ends = element.nodal_forces(load);
    add(nodal_loads, member.from, {ends[0]}, false);
    add(nodal_loads, member.to, {ends[1]}, false);
    auto number = static_cast<int>(starts_[load.member]);
    for (const BasicForce& force : element.basic_forces()) {
      fixed_end_forces.add(number++, element.fixed_end_force(force, load));
    }
  }
  nodal_loads.end_row();
  fixed_end_forces.end_row();
}

std::vector<double> Mesh::stresses(std::span<const double> displacements) const {
  std::vector<double> values = deformations.times(displacements);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] *= stress_per_deformation_[i];
  return values;
}

std::size_t Mesh::node_of(std::size_t dof) const {
  const auto has_it = [&](const Joint& joint) {
    const auto number = static_cast<int>(dof);
    return std::ranges::count(joint.moves, number) + std::ranges::count(joint.rotations, number) >
           0;
  };
  return static_cast<std::size_t>(std::ranges::find_if(joints_, has_it) - joints_.begin());
}

Vector3 Mesh::move_of(std::size_t node, std::span<const double> moves) const {
  Vector3 move{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (node_moves[node][axis] != held) move[axis] = moves[node_moves[node][axis]];
  }
  return move;
}

}  // namespace crackfall::internal
