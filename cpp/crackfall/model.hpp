// The description of a structure, its loads and its uncertain cracks.
//
// Units must be consistent: force = stress * area, and E is a stress. Coordinates, axle offsets and
// the displacement limit share one length unit. A moment is a force * length, and a section's
// second moments are in area * length^2. Crack sizes and widths share another length unit, in which
// C is given for da/dN per cycle and dK in stress * sqrt(crack size).
#pragma once

#include <array>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace crackfall {

/// Bad input. The message gives the place, the value and the rule.
struct InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A distribution, by the mean and standard deviation of the variable itself.
struct Distribution {
  enum class Kind { constant, normal, lognormal, gumbel, weibull, exponential, uniform };
  Kind kind = Kind::constant;
  double mean = 0;
  double std = 0;  ///< Not read for `constant` and `exponential`.

  bool operator==(const Distribution&) const = default;
};

/// A quantity of which every hot spot has its own value.
struct Variable {
  Distribution distribution{};
  double between_members = 0;  ///< Pearson correlation between any two hot spots of a population.
  int population = 0;  ///< Equal variables in different details correlate unless this differs.
  std::optional<double> within_member{};  ///< A closer one, between two hot spots of one member.

  bool operator==(const Variable&) const = default;
};

/// The factor Y in dK = S Y(a) sqrt(pi a).
struct Geometry {
  enum class Kind { constant, edge, center, newman_raju, table };
  Kind kind = Kind::constant;
  double factor = 1;              ///< `constant`: Y itself.
  double width = unlimited;       ///< `edge`, `center`; optional for `newman_raju`.
  double thickness = 0;           ///< `newman_raju`: of the plate.
  double aspect = 1;              ///< `newman_raju`: depth over half length, up to 1.
  std::vector<double> sizes{};    ///< `table`: rising crack sizes.
  std::vector<double> factors{};  ///< `table`: Y at those sizes, linear between them.
};

/// The slow stage of a two-stage law. The slower of its rate and the main one holds.
struct StageA {
  Variable C{};
  Variable m{};
};

/// A design curve: N(S) is the largest of 10^log_a / S^m over its branches.
struct SnCurve {
  struct Branch {
    double log_a = 0;
    double m = 0;
  };

  std::vector<Branch> branches{};
  double cutoff = 0;         ///< A smaller range does no damage.
  double fatigue_limit = 0;  ///< None does while all are smaller. Otherwise they all do.
  /// The true life over the curve's: by default two standard deviations of 0.2 in log10 N. A repair
  /// draws anew the part of it that is not shared by all hot spots.
  Variable factor{{Distribution::Kind::lognormal, 2.792876, 2.792876 * 0.486047}};
  Variable miner{{Distribution::Kind::lognormal, 1, 0.3}};  ///< The sum at failure.
};

/// A fatigue detail: da/dN = C dK^m, from a0 to the critical size; or else an S-N curve.
struct Detail {
  /// How a member's m depends on its C.
  enum class Tie { none, linear, nataf };

  Geometry geometry{};
  double critical = 0;
  Variable C{};
  Variable m{};
  Variable a0{};
  Tie tie = Tie::none;
  double tie_correlation = 0;
  std::optional<Variable> threshold{};  ///< Cycles with a smaller dK do not grow the crack.
  std::optional<StageA> stage_a{};
  double scf = 1;                          ///< Stress concentration factor.
  std::optional<Variable> model_factor{};  ///< Multiplies the stress range, like `scf`.
  bool needs_tension = false;              ///< No growth while the member never sees tension.
  /// In place of C. With a `critical` size, `geometry`, `m` and `a0` give it a crack to inspect.
  std::optional<SnCurve> sn{};
};

struct Node {
  std::string id{};
  std::array<double, 3> position{};
  std::array<bool, 3> fixed{};
  std::array<bool, 3> fixed_rotations{};
  std::array<double, 3> springs{};             ///< To the ground, in force per length.
  std::array<double, 3> rotational_springs{};  ///< In moment per radian.
};

/// A point of a cross-section, (y, z) from its centroid. y runs along the depth.
using SectionPoint = std::array<double, 2>;

/// The stress at (y, z) is N/A - Mz y/Iz + My z/Iy. sections.hpp has the usual shapes.
struct Section {
  double A = 0;
  double Iy = 0;  ///< Like `J`, not read in a plane frame.
  double Iz = 0;
  double J = 0;
  std::vector<SectionPoint> points{};  ///< Where stresses are taken.
};

/// A bar, or with a `section` an Euler-Bernoulli beam. Its local x runs from `from` to `to`.
struct Member {
  static constexpr int never_cracks = -1;
  static constexpr int no_section = -1;

  std::string id{};
  int from = 0;  ///< Index into `Model::nodes`.
  int to = 0;
  double area = 0;  ///< With a section, 0 or the section's.
  double E = 0;
  int detail = 0;  ///< Index into `Model::details`, or `never_cracks`.
  int layer = 0;   ///< Daniels systems only.
  double tension_strength = unlimited;
  double compression_strength = unlimited;  ///< A positive stress.
  int section = no_section;                 ///< Index into `Model::sections`. Frames only.
  double G = 0;                             ///< 0 for E / 2.6.
  /// At `from` and at `to`: no bending moment. With both it is a bar, and has no torsion either.
  std::array<bool, 2> pinned{};
  /// Space frames: local y is its part across x. By default +z, or +x for a vertical member.
  std::optional<std::array<double, 3>> up{};
  double weight = 0;  ///< Half is a permanent load on each node, even once the member is lost.
};

/// Stress concentration factors by the kind of stress. In-plane is bending in the local x-y plane.
struct Concentration {
  double axial = 1;
  double in_plane = 1;
  double out_of_plane = 1;

  bool operator==(const Concentration&) const = default;
};

/// A histogram of the ranges that were counted in a record.
struct CountedCycles {
  std::vector<double> ranges{};
  std::vector<double> counts{};
  double duration = 0;
};

/// A place that can crack. A member is lost when its first hot spot breaks.
struct HotSpot {
  std::string id{};
  int member = 0;
  double at = 0;  ///< From 0 at the member's `from` to 1 at its `to`.
  /// Without one it takes, under each load, the largest range of the section's points.
  std::optional<SectionPoint> point{};
  int detail = 0;                 ///< Index into `Model::details`, or `Member::never_cracks`.
  double scf = 1;                 ///< Multiplies the detail's.
  Concentration concentration{};  ///< Unlike `scf`, it is part of the ranges in results.
  /// Either of these sets one more factor on its stress: that at which its Miner sum reaches 1 at
  /// this time, or at which the loads of the model's age do the damage of this record. Changes from
  /// that age on have no part in it.
  double design_life = 0;
  std::optional<CountedCycles> measured{};
};

struct NodalForce {
  int node = 0;
  std::array<double, 3> force{};
  std::array<double, 3> moment{};
};

/// A force per length on a member of a frame. It stays on the nodes once the member is lost.
struct LineLoad {
  int member = 0;
  std::array<double, 3> start{};  ///< It varies linearly from this to `end`.
  std::array<double, 3> end{};
  std::array<double, 2> between{0, 1};  ///< The loaded stretch, as for `HotSpot::at`.
  bool is_local = false;                ///< In the member's axes, not the global ones.
};

struct Forces {
  std::vector<NodalForce> nodal{};  ///< Trusses and frames.
  double pull = 0;                  ///< Daniels systems.
  std::vector<LineLoad> line{};
};

/// How the ranges of a cyclic load vary, as multiples of its full range. Empty: they do not.
struct Spectrum {
  std::vector<double> ranges{};  ///< A histogram...
  std::vector<double> shares{};  ///< ...and the share of the cycles in each bin, adding up to 1.
  double weibull_shape = 0;      ///< Or a Weibull distribution, if this is positive.
  double weibull_scale = 1;
};

/// From `start` until the next period, a load has these cycles, and its forces times `factor`. For
/// overload and displacements it counts with the largest factor that it ever has.
struct Period {
  double start = 0;
  double cycles = 0;
  double factor = 1;
};

/// From `time` on, the stress ranges of these members are multiplied by `stress_factor`.
struct Retrofit {
  double time = 0;
  std::vector<int> members{};
  double stress_factor = 1;
};

/// Swings between `ratio * forces` and `forces`, `cycles` times per unit of time.
struct CyclicLoad {
  double cycles = 0;
  Forces forces{};
  double ratio = 0;
  Spectrum spectrum{};
  double peak_factor = 1;  ///< For overload: multiplies `forces` and a histogram's largest range.
  std::vector<Period> periods{};
  double growth = 0;  ///< At time t the cycles, also of a period, are (1 + growth)^t times as many.
};

struct Axle {
  double load = 0;    ///< Downwards: -y in a plane structure, -z in a space one.
  double offset = 0;  ///< Behind the first axle.
};

/// A vehicle that crosses `path` from its first node to its last, `cycles` times per unit of time.
struct MovingLoad {
  double cycles = 0;
  std::vector<int> path{};
  std::vector<Axle> axles{};
  bool rainflow = false;   ///< Count every cycle of a crossing, not only the largest.
  double peak_factor = 1;  ///< For overload: multiplies the axles.
  std::vector<Period> periods{};
  double growth = 0;
};

/// A storm from one direction, or a heavy vehicle. It does no damage unless it brings collapse.
struct ExtremeLoad {
  Distribution annual_max{};  ///< The largest multiple of it in one unit of time.
  Forces forces{};
  std::vector<int> path{};  ///< With `axles`, in place of `forces`: as in a `MovingLoad`.
  std::vector<Axle> axles{};
};

/// The share of its forces that a member keeps after it fails under an extreme load, by the sign of
/// its axial force.
struct Residual {
  double tension = 0;
  double compression = 0;
};

/// A mechanism is always a collapse; the first two add to it.
struct Collapse {
  double displacement = unlimited;
  double condition_ratio = 1e9;
  /// Multiplies every capacity against an extreme load.
  Distribution capacity_factor{Distribution::Kind::constant, 1, 0};
  Residual residual{};
};

struct Model {
  enum class Kind { plane_truss, space_truss, daniels, plane_frame, space_frame };
  Kind kind = Kind::plane_truss;
  std::vector<Node> nodes{};
  std::vector<Member> members{};
  std::vector<Detail> details{};
  Distribution scale{Distribution::Kind::constant, 1, 0};  ///< Multiplies all stress ranges.
  std::vector<CyclicLoad> cyclic{};
  std::vector<MovingLoad> moving{};
  Forces permanent{};
  Collapse collapse{};
  std::vector<Section> sections{};
  /// They replace those of the members that they name. Otherwise a bar has one, with its id, and a
  /// beam has "ID:from" and "ID:to".
  std::vector<HotSpot> hot_spots{};
  /// The nodes of each move as one body. Only one of them may be fixed. Frames only.
  std::vector<std::vector<int>> rigid_groups{};
  /// Every probability is given that it has stood this long. Times count from new.
  double age = 0;
  std::vector<Retrofit> retrofits{};
  std::vector<ExtremeLoad> extreme{};
};

}  // namespace crackfall
