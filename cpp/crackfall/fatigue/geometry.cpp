#include "crackfall/fatigue/geometry.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/interpolate.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using Kind = Geometry::Kind;

// The argument of the secant in Newman and Raju's finite-width correction, over pi.
double surface_width_ratio(const Geometry& geometry, double size) {
  return size / geometry.aspect / geometry.width * std::sqrt(size / geometry.thickness);
}

// Newman and Raju (1981): the deepest point of a semi-elliptical surface crack in tension.
double surface_factor(const Geometry& geometry, double size) {
  const double aspect = geometry.aspect;
  const std::array<double, 3> terms{1.13 - 0.09 * aspect, -0.54 + 0.89 / (0.2 + aspect),
                                    0.5 - 1 / (0.65 + aspect) + 14 * std::pow(1 - aspect, 24)};
  const double shape = 1 + 1.464 * std::pow(aspect, 1.65);
  return polynomial(terms, std::pow(size / geometry.thickness, 2)) /
         std::sqrt(shape * std::cos(std::numbers::pi * surface_width_ratio(geometry, size)));
}

void check_table(const Geometry& geometry, double critical) {
  const auto& sizes = geometry.sizes;
  require(sizes.size() >= 2 && sizes.size() == geometry.factors.size(), "the table of Y has ",
          sizes.size(), " sizes and ", geometry.factors.size(),
          " factors: it needs as many of each, and at least two");
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    require_positive(geometry.factors[i], "a factor in the table of Y");
    require(std::isfinite(sizes[i]) && (i == 0 ? sizes[i] >= 0 : sizes[i] > sizes[i - 1]),
            "the table of Y has the size ", sizes[i], ": sizes must rise, from 0 or more");
  }
  require(critical <= sizes.back(), "the critical size is ", critical,
          ": the table of Y reaches only to ", sizes.back());
}

}  // namespace

double geometry_factor(const Geometry& geometry, double size) {
  switch (geometry.kind) {
    case Kind::edge:
      return polynomial(std::array{1.12, -0.231, 10.55, -21.72, 30.39}, size / geometry.width);
    case Kind::center:
      return 1 / std::sqrt(std::cos(std::numbers::pi * size / geometry.width));
    case Kind::newman_raju:
      return surface_factor(geometry, size);
    case Kind::table:
      return interpolate(geometry.sizes, geometry.factors, size);
    case Kind::constant:
      break;
  }
  return geometry.factor;
}

void check_geometry(const Geometry& geometry, double critical) {
  require(critical >= 1e-12 && critical <= 1e12, "the critical size is ", critical,
          ": it must be from 1e-12 to 1e12");
  if (geometry.kind == Kind::edge || geometry.kind == Kind::center || geometry.width != unlimited) {
    require_positive(geometry.width, "the width");
  }
  require(critical <= geometry.width, "the critical size is ", critical,
          ": it cannot exceed the width, ", geometry.width);
  if (geometry.kind == Kind::constant) {
    require_positive(geometry.factor, "the geometry factor");
  } else if (geometry.kind == Kind::edge) {
    require(critical < geometry.width, "the critical size is ", critical,
            ": an edge crack must stay below the width, ", geometry.width);
  } else if (geometry.kind == Kind::center) {
    require(critical < geometry.width / 2, "the critical size is ", critical,
            ": a centre crack's half length must stay below half the width, ", geometry.width / 2);
  } else if (geometry.kind == Kind::newman_raju) {
    require_positive(geometry.thickness, "the thickness");
    require(geometry.aspect > 0 && geometry.aspect <= 1, "the aspect ratio is ", geometry.aspect,
            ": it must be above 0 and at most 1");
    require(critical <= geometry.thickness, "the critical size is ", critical,
            ": a surface crack cannot be deeper than the thickness, ", geometry.thickness);
    require(2 * critical / geometry.aspect < geometry.width, "the critical size is ", critical,
            ": the surface crack is then ", 2 * critical / geometry.aspect,
            " long, which must stay below the width, ", geometry.width);
  } else {
    check_table(geometry, critical);
  }
}

std::vector<double> geometry_corners(const Geometry& geometry) {
  std::vector<double> corners;
  if (geometry.kind != Kind::table) return corners;
  const auto& sizes = geometry.sizes;
  for (std::size_t i = 0; i + 1 < sizes.size(); ++i) {
    corners.push_back(sizes[i]);
    // A falling Y can give Y sqrt(a) a maximum between two rows.
    const double slope =
        (geometry.factors[i + 1] - geometry.factors[i]) / (sizes[i + 1] - sizes[i]);
    if (slope >= 0) continue;
    const double top = (sizes[i] - geometry.factors[i] / slope) / 3;
    if (top > sizes[i] && top < sizes[i + 1]) corners.push_back(top);
  }
  return corners;
}

}  // namespace crackfall::internal
