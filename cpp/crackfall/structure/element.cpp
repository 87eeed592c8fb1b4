#include "crackfall/structure/element.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using Kind = BasicForce::Kind;

// Directions that are nearer count as parallel, so that rounded coordinates cannot turn a section.
constexpr double least_sine = 1e-3;

// Gauss' rule on [0, 1], exact for a linear load times a cubic influence line.
constexpr std::array gauss_points{0.1127016653792583, 0.5, 0.8872983346207417};
constexpr std::array gauss_weights{5.0 / 18, 8.0 / 18, 5.0 / 18};

double norm(const Vector3& a) { return std::hypot(a[0], a[1], a[2]); }

// Over the member, of a linear function's square.
double mean_square(const std::array<double, 2>& ends) {
  return (ends[0] * ends[0] + ends[0] * ends[1] + ends[1] * ends[1]) / 3;
}

Vector3 local_y(const Vector3& x, const std::optional<Vector3>& given) {
  const bool is_vertical = std::hypot(x[0], x[1]) < least_sine;
  const Vector3 up = given.value_or(is_vertical ? Vector3{1, 0, 0} : Vector3{0, 0, 1});
  const Vector3 across = up - dot(up, x) * x;
  require(!given || norm(across) > least_sine * norm(up), "up is [", up[0], ", ", up[1], ", ",
          up[2], "]: it must not lie along the member");
  return 1 / norm(across) * across;
}

}  // namespace

Element::Element(const Model& model, const Member& member)
    : member_(member),
      section_(member.section == Member::no_section ? nullptr : &model.sections[member.section]),
      is_3d_(is_3d(model)) {
  const Vector3 span = model.nodes[member.to].position - model.nodes[member.from].position;
  length_ = norm(span);
  auto& [x, y, z] = axes_;
  x = {span[0] / length_, span[1] / length_, span[2] / length_};
  y = is_3d_ ? local_y(x, member.up) : Vector3{-x[1], x[0], 0};
  z = cross(x, y);

  forces_.push_back({Kind::axial, member.E / length_ * member.area});
  if (section_ == nullptr || (member.pinned[0] && member.pinned[1])) return;
  const double cube = length_ * length_ * length_;
  const auto add_plane = [&](Kind kind, double inertia) {
    const auto add = [&](const std::array<double, 2>& ends) {
      forces_.push_back({kind, member.E * inertia / (cube * mean_square(ends)), ends});
    };
    add({member.pinned[0] ? 0.0 : 1.0, member.pinned[1] ? 0.0 : 1.0});
    if (!member.pinned[0] && !member.pinned[1]) add({-1, 1});
  };
  add_plane(Kind::in_plane, section_->Iz);
  if (!is_3d_) return;
  add_plane(Kind::out_of_plane, section_->Iy);
  forces_.push_back({Kind::torsion, member.G * section_->J / cube});
}

bool Element::holds_rotation(std::size_t end) const {
  return std::ranges::any_of(forces_, [&](const BasicForce& force) {
    return force.kind != Kind::axial && force.ends[end] != 0;
  });
}

std::array<Action, 2> Element::deformation(const BasicForce& force) const {
  const Vector3& x = axes_[0];
  if (force.kind == Kind::axial) return {{{-1 * x}, {x}}};
  if (force.kind == Kind::torsion) return {{{{}, -length_ * x}, {{}, length_ * x}}};
  // The ends' slopes against the chord, each times the moment there.
  const Vector3& across = axes_[static_cast<std::size_t>(force.kind)];
  const Vector3 slope = length_ * cross(x, across);
  const auto [first, last] = force.ends;
  return {{{(last - first) * across, -first * slope}, {(first - last) * across, last * slope}}};
}

// A moment is positive where it curves the member towards its positive y or z.
Vector3 Element::unit_stresses(const SectionPoint& point, const Concentration& factors) const {
  return {factors.axial / member_.area,
          section_ != nullptr ? -factors.in_plane * point[0] / section_->Iz : 0,
          section_ != nullptr && is_3d_ ? -factors.out_of_plane * point[1] / section_->Iy : 0};
}

double Element::stress(const BasicForce& force, double at, const SectionPoint& point,
                       const Concentration& factors) const {
  if (force.kind == Kind::axial) return factors.axial;
  if (force.kind == Kind::torsion) return 0;
  return member_.area * length_ * std::lerp(force.ends[0], force.ends[1], at) *
         unit_stresses(point, factors)[static_cast<std::size_t>(force.kind)];
}

template <class Influence>
Vector3 Element::integral(const LineLoad& load, double kink, const Influence& influence) const {
  const auto [first, last] = load.between;
  const std::array edges{first, std::clamp(kink, first, last), last};
  Vector3 sum{};
  for (std::size_t part = 0; part < 2; ++part) {
    for (std::size_t i = 0; i < gauss_points.size(); ++i) {
      const double at = std::lerp(edges[part], edges[part + 1], gauss_points[i]);
      const double length = gauss_weights[i] * (edges[part + 1] - edges[part]) * length_;
      sum = sum + length * influence(at) *
                      (load.start + (at - first) / (last - first) * (load.end - load.start));
    }
  }
  return load.is_local ? sum : Vector3{dot(axes_[0], sum), dot(axes_[1], sum), dot(axes_[2], sum)};
}

std::array<Vector3, 2> Element::nodal_forces(const LineLoad& load) const {
  const auto global = [&](const Vector3& local) {
    return local[0] * axes_[0] + local[1] * axes_[1] + local[2] * axes_[2];
  };
  return {global(integral(load, 0, [](double at) { return 1 - at; })),
          global(integral(load, 0, [](double at) { return at; }))};
}

double Element::stress(const LineLoad& load, double at, const SectionPoint& point,
                       const Concentration& factors) const {
  Vector3 forces = integral(load, at, [&](double loaded) {
    return -length_ * std::min(at, loaded) * (1 - std::max(at, loaded));
  });
  forces[0] = integral(load, at, [&](double loaded) { return (at < loaded ? 1 : 0) - loaded; })[0];
  return dot(forces, unit_stresses(point, factors));
}

// It undoes the deformation of the simple span, whose axial force has a mean of 0.
double Element::fixed_end_force(const BasicForce& force, const LineLoad& load) const {
  if (force.kind == Kind::axial || force.kind == Kind::torsion) return 0;
  const Vector3 work = integral(load, 0, [&](double at) {
    return at * (1 - at) * (force.ends[0] * (2 - at) + force.ends[1] * (1 + at)) / 6;
  });
  return work[static_cast<std::size_t>(force.kind)] / mean_square(force.ends);
}

}  // namespace crackfall::internal
