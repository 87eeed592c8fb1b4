// The integral of Paris' law over the crack size, and its inverse.
#include "crackfall/fatigue/crack_path.hpp"
#include "crackfall/fatigue/geometry.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("with a constant Y the crack integral has its closed form, through m = 2") {
  const CrackPath path({.factor = 1.12}, 20);
  for (const double m : {1.5, 2.0, 2.1, 3.0, 8.0}) {
    CAPTURE(m);
    const double power = 1 - m / 2;
    const double sizes =
        m == 2 ? std::log(20 / 0.1) : (std::pow(20, power) - std::pow(0.1, power)) / power;
    const double exact = sizes / std::pow(1.12 * std::sqrt(std::numbers::pi), m);
    CHECK(is_close(path.integral(std::log(0.1), m), exact, 1e-12));
    CHECK(is_close(path.position(exact, m, -30), std::log(0.1), 1e-9));
  }
  CHECK(path.integral(std::log(25), 3) == 0);
}

TEST_CASE("with any other Y the crack integral agrees with Simpson's rule") {
  const std::vector<Geometry> geometries{
      {.kind = Geometry::Kind::edge, .width = 40},
      {.kind = Geometry::Kind::center, .width = 45},
      {.kind = Geometry::Kind::newman_raju, .width = 300, .thickness = 25, .aspect = 0.4},
      {.kind = Geometry::Kind::table, .sizes = {0, 20}, .factors = {2, 0.9}}};
  for (const Geometry& geometry : geometries) {
    CAPTURE(static_cast<int>(geometry.kind));
    const CrackPath path(geometry, 20);
    constexpr double m = 3.1;
    const auto slowness = [&](double x) {
      const double a = std::exp(x);
      return a / std::pow(geometry_factor(geometry, a) * std::sqrt(std::numbers::pi * a), m);
    };
    for (const double size : {1e-3, 0.5, 18.0}) {
      CAPTURE(size);
      const double plain = simpson(slowness, std::log(size), std::log(20), 4000);
      CHECK(is_close(path.integral(std::log(size), m), plain, 1e-8));
      CHECK(is_within(path.position(plain, m, -30), std::log(size), 1e-7));
    }
  }
}

}  // namespace
}  // namespace crackfall::internal
