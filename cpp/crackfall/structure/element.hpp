// The finite element of one member: its axes, its basic forces, and what a line load does to it.
// Assembly, damage states, stresses and the pushover know a member only through this class.
//
// A member's forces are those of a simple span under its line loads, plus up to six basic forces
// that balance themselves. These are chosen so that none does work on another's deformation.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/structure/vector3.hpp"

namespace crackfall::internal {

inline bool is_3d(const Model& model) {
  return model.kind == Model::Kind::space_truss || model.kind == Model::Kind::space_frame;
}
inline bool is_frame(const Model& model) {
  return model.kind == Model::Kind::plane_frame || model.kind == Model::Kind::space_frame;
}
inline Vector3 downwards(const Model& model) {
  return is_3d(model) ? Vector3{0, 0, -1} : Vector3{0, -1, 0};
}

/// A force and a moment on a node. Or, by virtual work, the factors on its move and its rotation.
struct Action {
  Vector3 force{};
  Vector3 moment{};
};

/// Its deformation is a length. So a moment counts over the member's length.
struct BasicForce {
  enum class Kind : std::size_t { axial, in_plane, out_of_plane, torsion };

  Kind kind;
  double stiffness;
  std::array<double, 2> ends{1, 1};  ///< Its value at `from` and at `to`; linear between them.
};

class Element {
 public:
  /// Throws InputError if `up` lies along the member. Keeps references to its arguments.
  Element(const Model& model, const Member& member);

  [[nodiscard]] double length() const { return length_; }
  /// Whether it resists any rotation of its node `from` (0) or `to` (1).
  [[nodiscard]] bool holds_rotation(std::size_t end) const;
  [[nodiscard]] bool carries_moments() const { return holds_rotation(0) || holds_rotation(1); }
  /// The axial one first.
  [[nodiscard]] const std::vector<BasicForce>& basic_forces() const { return forces_; }
  /// The factors, on the motion of its two nodes, that give a basic force's deformation.
  [[nodiscard]] std::array<Action, 2> deformation(const BasicForce& force) const;

  /// The stress, at one point, of a basic force that is 1 times the area.
  [[nodiscard]] double stress(const BasicForce& force, double at, const SectionPoint& point,
                              const Concentration& factors) const;

  /// What a line load puts on the two nodes of a simple span, and the stress there.
  [[nodiscard]] std::array<Vector3, 2> nodal_forces(const LineLoad& load) const;
  [[nodiscard]] double stress(const LineLoad& load, double at, const SectionPoint& point,
                              const Concentration& factors) const;
  /// The basic force that it causes while the nodes are held. It depends on how the member deforms,
  /// so it must change along with the stiffnesses.
  [[nodiscard]] double fixed_end_force(const BasicForce& force, const LineLoad& load) const;

 private:
  /// Of the load in local axes, times `influence(at)`, which is smooth but for a `kink`.
  template <class Influence>
  [[nodiscard]] Vector3 integral(const LineLoad& load, double kink,
                                 const Influence& influence) const;
  /// The stress of a unit axial force, and of a unit moment in each plane.
  [[nodiscard]] Vector3 unit_stresses(const SectionPoint& point,
                                      const Concentration& factors) const;

  const Member& member_;
  const Section* section_;  // Null if it has none.
  bool is_3d_;
  double length_;
  std::array<Vector3, 3> axes_{};
  std::vector<BasicForce> forces_;
};

inline bool is_beam(const Model& model, const Member& member) {
  return is_frame(model) && Element(model, member).carries_moments();
}

}  // namespace crackfall::internal
