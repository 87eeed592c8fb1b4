#include "crackfall/structure/stiffness.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

// Of the stiffness that a rotation has, or else of the least that any has.
constexpr std::array rotation_holds{1e-14, 1e-12, 1e-10};
// A mechanism's eigenvalue is so far under the next that a few iterations isolate it.
constexpr int inverse_iterations = 8;
// The least shift of the diagonal that lets a mechanism be factorised is sought by these steps.
constexpr double first_shift = 1e-15;
constexpr double shift_growth = 8;
// Of iterative refinement. The error that is left is about the square of the last correction.
constexpr int most_refinements = 8;
constexpr double last_correction = 1e-7;

std::vector<double> without(std::vector<double> by_force, const Mesh& mesh,
                            std::span<const int> lost) {
  for (const int member : lost) {
    for (const std::size_t force : mesh.forces_of(member)) by_force[force] = 0;
  }
  return by_force;
}

// The lower triangle of the sum of weight * b b', after one entry of 0 for each on the diagonal.
std::vector<MatrixEntry> assemble(const Mesh& mesh, std::span<const double> weights) {
  std::vector<MatrixEntry> entries;
  entries.reserve(mesh.dofs());
  for (int dof = 0; dof < static_cast<int>(mesh.dofs()); ++dof) entries.push_back({dof, dof, 0});
  for (std::size_t element = 0; element < mesh.elements(); ++element) {
    const auto dofs = mesh.deformations[mesh.forces_of(element).front()];
    for (std::size_t i = 0; i < dofs.size(); ++i) {
      for (std::size_t j = 0; j < dofs.size(); ++j) {
        if (dofs[i].column < dofs[j].column) continue;
        double sum = 0;
        for (const std::size_t force : mesh.forces_of(element)) {
          const auto row = mesh.deformations[force];
          sum += weights[force] * row[i].value * row[j].value;
        }
        entries.push_back({dofs[i].column, dofs[j].column, sum});
      }
    }
  }
  return entries;
}

SparseFactors factorise(const Mesh& mesh, std::span<const double> stiffnesses) {
  std::vector<MatrixEntry> entries = assemble(mesh, stiffnesses);
  if (!mesh.has_rotations) return {mesh.dofs(), entries};
  std::vector<double> diagonal(mesh.dofs());
  for (const auto [row, column, value] : entries) diagonal[row] += row == column ? value : 0;
  const double least = std::ranges::min(mesh.stiffnesses);
  const auto held_by = [&](double share) {
    for (std::size_t dof = 0; dof < mesh.dofs(); ++dof) {
      if (mesh.is_rotation[dof] != 0) entries[dof].value = share * std::max(diagonal[dof], least);
    }
    return SparseFactors(mesh.dofs(), entries);
  };
  SparseFactors factors = held_by(rotation_holds[0]);
  for (std::size_t i = 1; i < rotation_holds.size() && !factors.is_positive_definite(); ++i) {
    factors = held_by(rotation_holds[i]);
  }
  return factors;
}

// By inverse iteration.
std::vector<double> softest(const Mesh& mesh, const SparseFactors& factors) {
  std::vector<double> moves = generic_vector(mesh.translations.size());
  std::vector<double> motion;
  for (int iteration = 0; iteration < inverse_iterations; ++iteration) {
    std::vector<double> forces(mesh.dofs());
    for (std::size_t i = 0; i < moves.size(); ++i) mesh.translations.spread(i, moves[i], forces);
    motion = factors.solve(forces);
    moves = mesh.translations.times(motion);
    const double length = normalise(moves);
    if (length == 0) return {};
    for (double& value : motion) value /= length;
  }
  return motion;
}

double energy(const Mesh& mesh, std::span<const double> weights, std::span<const double> motion) {
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    sum += weights[i] * std::pow(mesh.deformations.dot(i, motion), 2);
  }
  return sum;
}

}  // namespace

Stiffness::Stiffness(const Mesh& mesh, std::span<const int> lost)
    : mesh_(&mesh),
      stiffnesses_(without(mesh.stiffnesses, mesh, lost)),
      factors_(factorise(mesh, stiffnesses_)) {}

std::vector<double> Stiffness::times(std::span<const double> displacements) const {
  std::vector<double> forces(mesh_->dofs());
  const SparseRows& rows = mesh_->deformations;
  for (std::size_t i = 0; i < stiffnesses_.size(); ++i) {
    rows.spread(i, stiffnesses_[i] * rows.dot(i, displacements), forces);
  }
  return forces;
}

std::vector<double> Stiffness::solve(std::span<const double> forces) const {
  // A residual taken member by member restores the digits that a slender structure costs.
  std::vector<double> displacements = factors_.solve(forces);
  for (int pass = 0; pass < most_refinements; ++pass) {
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
    if (change <= last_correction * size) break;
  }
  return displacements;
}

std::optional<std::size_t> Stiffness::unbalanced(std::span<const double> forces,
                                                 std::span<const double> displacements) const {
  if (!mesh_->has_rotations) return std::nullopt;
  // Rounding leaves far less, and so does a moment given to seven digits across a free axis.
  constexpr double least_share = 1e-6;
  const std::vector<double> held = times(displacements);
  double worst = 0;
  for (const double force : forces) worst = std::max(worst, least_share * std::abs(force));
  const double least = worst;
  std::optional<std::size_t> found;
  for (std::size_t dof = 0; dof < forces.size(); ++dof) {
    const double left = std::abs(forces[dof] - held[dof]);
    const bool is_loaded = mesh_->is_rotation[dof] != 0 && std::abs(forces[dof]) > least;
    if (!is_loaded || left <= worst) continue;
    worst = left;
    found = dof;
  }
  return found;
}

double Stiffness::condition_number() const {
  const auto largest = [&](const LinearMap& map) {
    const auto translations_of = [&](std::vector<double> vector) {
      for (std::size_t i = 0; i < vector.size(); ++i)
        vector[i] *= mesh_->is_rotation[i] != 0 ? 0 : 1;
      return vector;
    };
    return largest_eigenvalue(mesh_->dofs(), [&](std::span<const double> x) {
      return translations_of(map(translations_of({x.begin(), x.end()})));
    });
  };
  return largest([&](auto x) { return times(x); }) *
         largest([&](auto x) { return factors_.solve(x); });
}

std::vector<double> Stiffness::softest_motion() const { return softest(*mesh_, factors_); }

std::optional<std::size_t> unheld_node(const Mesh& mesh, std::span<const int> lost) {
  // Geometry alone decides, so all basic forces get unit stiffness. The softest motion's
  // deformations are summed as squares, which tells a mechanism from a slender structure far better
  // than any pivot can.
  constexpr double least_strain = 3e-8;
  const std::vector<double> weights =
      without(std::vector(mesh.stiffnesses.size(), 1.0), mesh, lost);
  std::vector<MatrixEntry> entries = assemble(mesh, weights);
  const auto shifted = [&](double shift) {
    for (std::size_t dof = 0; dof < mesh.dofs(); ++dof) entries[dof].value = shift;
    return SparseFactors(mesh.dofs(), entries);
  };
  double shift = first_shift;
  SparseFactors factors = shifted(shift);
  while (!factors.is_positive_definite()) factors = shifted(shift *= shift_growth);

  const std::vector<double> motion = softest(mesh, factors);
  if (motion.empty() || std::sqrt(energy(mesh, weights, motion)) > least_strain)
    return std::nullopt;
  return furthest_node(mesh, motion);
}

std::size_t furthest_node(const Mesh& mesh, std::span<const double> displacements) {
  const std::vector<double> moves = mesh.translations.times(displacements);
  std::size_t furthest = 0;
  double most = 0;
  for (std::size_t node = 0; node < mesh.node_moves.size(); ++node) {
    const Vector3 move = mesh.move_of(node, moves);
    if (dot(move, move) > most * (1 + 1e-6)) {
      furthest = node;
      most = dot(move, move);
    }
  }
  return furthest;
}

// Moving a node turns its members. That stretches each by as much of the motion as lies across it.
double distance_to_mechanism(const Mesh& mesh, std::span<const int> lost,
                             std::span<const double> displacements) {
  const Model& model = mesh.model;
  const std::vector<double> weights = without(mesh.stiffnesses, mesh, lost);
  const std::vector<double> moves = mesh.translations.times(displacements);
  std::vector<Vector3> gradients(model.nodes.size());
  for (std::size_t i = 0; i < model.members.size(); ++i) {
    const Member& member = model.members[i];
    const Vector3 span = model.nodes[member.to].position - model.nodes[member.from].position;
    const Vector3 relative = mesh.move_of(member.to, moves) - mesh.move_of(member.from, moves);
    const Vector3 across = relative - dot(relative, span) / dot(span, span) * span;
    const std::size_t axial = mesh.forces_of(i).front();
    const double force = weights[axial] * mesh.deformations.dot(axial, displacements);
    const Vector3 gradient = force / std::sqrt(dot(span, span)) * across;
    gradients[member.to] = gradients[member.to] + gradient;
    gradients[member.from] = gradients[member.from] - gradient;
  }
  double slope = 0;
  for (const Vector3& gradient : gradients) {
    for (const double part : gradient) slope += std::abs(part);
  }
  return slope > 0 ? energy(mesh, weights, displacements) / slope : unlimited;
}

}  // namespace crackfall::internal
