#include "crackfall/sections.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "crackfall/runtime/require.hpp"

namespace crackfall {
namespace {

using internal::require;
using internal::require_positive;

double cube(double value) { return value * value * value; }

// Without J.
Section solid(double depth, double width) {
  require_positive(depth, "depth");
  require_positive(width, "width");
  const double y = depth / 2;
  const double z = width / 2;
  return {.A = depth * width,
          .Iy = depth * cube(width) / 12,
          .Iz = width * cube(depth) / 12,
          .points = {{y, z}, {y, -z}, {-y, z}, {-y, -z}}};
}

// Without Iy and J. `webs` is their thickness together.
Section flanged(double depth, double width, double webs, double flange) {
  Section section = solid(depth, width);
  require_positive(flange, "flange");
  require(2 * flange < depth, "flange is ", flange, ": it must be less than half of the depth, ",
          depth);
  const double clear = depth - 2 * flange;
  section.A -= (width - webs) * clear;
  section.Iz -= (width - webs) * cube(clear) / 12;
  return section;
}

}  // namespace

Section tube_section(double diameter, double thickness) {
  require_positive(diameter, "diameter");
  require_positive(thickness, "thickness");
  require(2 * thickness <= diameter, "thickness is ", thickness,
          ": it must be at most half of the diameter, ", diameter);
  const double outer = diameter / 2;
  const double inner = outer - thickness;
  const double area = std::numbers::pi * thickness * (outer + inner);
  const double inertia = area * (outer * outer + inner * inner) / 4;
  const double slant = outer / std::numbers::sqrt2;
  return {area,
          inertia,
          inertia,
          2 * inertia,
          {{outer, 0},
           {slant, slant},
           {0, outer},
           {-slant, slant},
           {-outer, 0},
           {-slant, -slant},
           {0, -outer},
           {slant, -slant}}};
}

Section i_section(double depth, double width, double web, double flange) {
  Section section = flanged(depth, width, web, flange);
  require_positive(web, "web");
  require(web <= width, "web is ", web, ": it must be at most the width, ", width);
  const double clear = depth - 2 * flange;
  section.Iy = (2 * flange * cube(width) + clear * cube(web)) / 12;
  section.J = (2 * width * cube(flange) + clear * cube(web)) / 3;
  return section;
}

Section box_section(double depth, double width, double web, double flange) {
  Section section = flanged(depth, width, 2 * web, flange);
  require_positive(web, "web");
  require(2 * web < width, "web is ", web, ": it must be less than half of the width, ", width);
  section.Iy -= (depth - 2 * flange) * cube(width - 2 * web) / 12;
  const double high = depth - flange;
  const double wide = width - web;
  section.J = 2 * std::pow(high * wide, 2) / (high / web + wide / flange);
  return section;
}

Section rectangle_section(double depth, double width) {
  Section section = solid(depth, width);
  // The usual fit to Saint-Venant's series, within 0.5%.
  const auto [thin, wide] = std::minmax(depth, width);
  const double ratio = thin / wide;
  section.J = wide * cube(thin) * (1.0 / 3 - 0.21 * ratio * (1 - std::pow(ratio, 4) / 12));
  return section;
}

}  // namespace crackfall
