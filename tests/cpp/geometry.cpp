// Geometry factors, against other solutions than the formulas that they use.
#include <numbers>

#include "crackfall/fatigue/geometry.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("an edge crack agrees with Tada's formula") {
  for (const double ratio : {0.01, 0.2, 0.4, 0.6}) {
    const double angle = std::numbers::pi * ratio / 2;
    const double tada = std::sqrt(std::tan(angle) / angle) / std::cos(angle) *
                        (0.752 + 2.02 * ratio + 0.37 * std::pow(1 - std::sin(angle), 3));
    // Each of the two is a fit, good to 0.5%.
    CHECK(is_close(geometry_factor({.kind = Geometry::Kind::edge, .width = 50}, 50 * ratio), tada,
                   0.01));
  }
}

TEST_CASE("a centre crack agrees with Isida's series") {
  const Geometry plate{.kind = Geometry::Kind::center, .width = 100};
  CHECK(is_close(geometry_factor(plate, 10), 1.0246, 0.003));
  CHECK(is_close(geometry_factor(plate, 20), 1.1094, 0.003));
  CHECK(is_close(geometry_factor(plate, 30), 1.3033, 0.003));
}

TEST_CASE("a shallow surface crack lies between a half penny and an edge crack") {
  Geometry surface{.kind = Geometry::Kind::newman_raju, .thickness = 1000, .aspect = 1};
  CHECK(is_close(geometry_factor(surface, 1), 1.04 * 2 / std::numbers::pi, 0.001));
  surface.aspect = 1e-4;
  CHECK(is_close(geometry_factor(surface, 1), 1.1215, 0.01));
}

TEST_CASE("a falling table of Y has a corner where the stress intensity peaks") {
  // (3 - a / 4) sqrt(a) is greatest at a = 4.
  const Geometry table{.kind = Geometry::Kind::table, .sizes = {0, 8}, .factors = {3, 1}};
  CHECK(geometry_factor(table, 2) == 2.5);
  CHECK(geometry_corners(table) == std::vector<double>{0, 4});
}

}  // namespace
}  // namespace crackfall::internal
