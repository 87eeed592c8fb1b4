// The geometry factor Y(a), straight from its formula.
#pragma once

#include <vector>

#include "crackfall/model.hpp"

namespace crackfall::internal {

double geometry_factor(const Geometry& geometry, double size);

/// Refuses bad dimensions, and a critical size that they do not allow.
void check_geometry(const Geometry& geometry, double critical);

/// The sizes, rising, between which Y(a) sqrt(a) is smooth and monotone.
std::vector<double> geometry_corners(const Geometry& geometry);

}  // namespace crackfall::internal
