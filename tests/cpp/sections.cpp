// The properties of cross-sections, against sums over their fibres and the theory of torsion.
#include <numbers>

#include "crackfall/sections.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// Sums the unit squares of a shape, 60 deep and 40 wide, whose edges fall on whole numbers.
template <class Shape>
void check_fibres(const Section& section, const Shape& is_steel) {
  Section sum;
  for (int row = -30; row < 30; ++row) {
    for (int column = -20; column < 20; ++column) {
      const double y = std::abs(row + 0.5);
      const double z = std::abs(column + 0.5);
      if (!is_steel(y, z)) continue;
      sum.A += 1;
      sum.Iz += y * y + 1.0 / 12;
      sum.Iy += z * z + 1.0 / 12;
    }
  }
  CHECK(is_close(section.A, sum.A, 1e-12));
  CHECK(is_close(section.Iy, sum.Iy, 1e-12));
  CHECK(is_close(section.Iz, sum.Iz, 1e-12));
}

TEST_CASE("the area and second moments of a section are the sums over its fibres") {
  check_fibres(rectangle_section(60, 40), [](double, double) { return true; });
  check_fibres(i_section(60, 40, 4, 5), [](double y, double z) { return y > 25 || z < 2; });
  check_fibres(box_section(60, 40, 3, 5), [](double y, double z) { return y > 25 || z > 17; });
}

TEST_CASE("a tube is the difference of two discs") {
  const Section tube = tube_section(200, 10);
  const double polar = std::numbers::pi / 32 * (std::pow(200, 4) - std::pow(180, 4));
  CHECK(is_close(tube.A, std::numbers::pi * (100 * 100 - 90 * 90), 1e-13));
  CHECK(is_close(tube.J, polar, 1e-13));
  CHECK(is_close(tube.Iy, polar / 2, 1e-13));
  for (const SectionPoint& point : tube.points)
    CHECK(is_close(std::hypot(point[0], point[1]), 100, 1e-14));
  CHECK(refuses([] { return tube_section(10, 6); }, "thickness is 6"));
}

TEST_CASE("torsion constants agree with Saint-Venant's series and with thin walls") {
  for (const double depth : {1.0, 1.5, 4.0, 30.0}) {
    double series = 0;
    for (int n = 1; n < 40; n += 2)
      series += std::tanh(n * std::numbers::pi * depth / 2) / std::pow(n, 5);
    CHECK(is_close(rectangle_section(depth, 1).J,
                   depth / 3 - 64 / std::pow(std::numbers::pi, 5) * series, 0.005));
  }
  CHECK(is_close(box_section(102, 102, 2, 2).J, 2 * std::pow(100, 3), 1e-13));
  CHECK(is_close(i_section(104, 50, 2, 2).J, rectangle_section(200, 2).J, 0.01));
}

}  // namespace
}  // namespace crackfall::internal
