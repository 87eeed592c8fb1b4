// The properties of common cross-sections, all in one unit of length. Each function throws
// InputError for dimensions that make no such shape.
#pragma once

#include "crackfall/model.hpp"

namespace crackfall {

/// Its points are eight, 45 degrees apart on the outside. The other shapes have their corners.
Section tube_section(double diameter, double thickness);

/// J is the sum of b t^3 / 3, with the web between the flanges.
Section i_section(double depth, double width, double web, double flange);

/// It has two webs. J is Bredt's, on the mid-lines.
Section box_section(double depth, double width, double web, double flange);

Section rectangle_section(double depth, double width);

}  // namespace crackfall
