// The description of a structure, its loads and its uncertain cracks.
//
// Units must be consistent: force = stress * area, and E is a stress. Coordinates, axle offsets and
// the displacement limit share one length unit. Crack sizes and widths share another, in which C is
// given for da/dN per cycle and dK in stress * sqrt(crack size).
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

/// A quantity of which every member has its own value.
struct Variable {
  Distribution distribution{};
  double between_members = 0;  ///< Pearson correlation between any two members of a population.
  int population = 0;  ///< Equal variables in different details correlate unless this differs.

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

/// A fatigue detail: da/dN = C dK^m, from a0 to the critical size.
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
};

struct Node {
  std::string id{};
  std::array<double, 3> position{};
  std::array<bool, 3> fixed{};
};

struct Member {
  static constexpr int never_cracks = -1;

  std::string id{};
  int from = 0;  ///< Index into `Model::nodes`.
  int to = 0;
  double area = 0;
  double E = 0;
  int detail = 0;  ///< Index into `Model::details`, or `never_cracks`.
  int layer = 0;   ///< Daniels systems only.
  double tension_strength = unlimited;
  double compression_strength = unlimited;  ///< A positive stress.
};

struct NodalForce {
  int node = 0;
  std::array<double, 3> force{};
};

struct Forces {
  std::vector<NodalForce> nodal{};  ///< Trusses.
  double pull = 0;                  ///< Daniels systems.
};

/// How the ranges of a cyclic load vary, as multiples of its full range. Empty: they do not.
struct Spectrum {
  std::vector<double> ranges{};  ///< A histogram...
  std::vector<double> shares{};  ///< ...and the share of the cycles in each bin, adding up to 1.
  double weibull_shape = 0;      ///< Or a Weibull distribution, if this is positive.
  double weibull_scale = 1;
};

/// Swings between `ratio * forces` and `forces`, `cycles` times per unit of time.
struct CyclicLoad {
  double cycles = 0;
  Forces forces{};
  double ratio = 0;
  Spectrum spectrum{};
  double peak_factor = 1;  ///< For overload: multiplies `forces` and a histogram's largest range.
};

struct Axle {
  double load = 0;    ///< Downwards: -y in a plane truss, -z in a space truss.
  double offset = 0;  ///< Behind the first axle.
};

/// A vehicle that crosses `path` from its first node to its last, `cycles` times per unit of time.
struct MovingLoad {
  double cycles = 0;
  std::vector<int> path{};
  std::vector<Axle> axles{};
  bool rainflow = false;   ///< Count every cycle of a crossing, not only the largest.
  double peak_factor = 1;  ///< For overload: multiplies the axles.
};

/// A mechanism is always a collapse; these add to it.
struct Collapse {
  double displacement = unlimited;
  double condition_ratio = 1e9;
};

struct Model {
  enum class Kind { plane_truss, space_truss, daniels };
  Kind kind = Kind::plane_truss;
  std::vector<Node> nodes{};
  std::vector<Member> members{};
  std::vector<Detail> details{};
  Distribution scale{Distribution::Kind::constant, 1, 0};  ///< Multiplies all stress ranges.
  std::vector<CyclicLoad> cyclic{};
  std::vector<MovingLoad> moving{};
  Forces permanent{};
  Collapse collapse{};
};

}  // namespace crackfall
