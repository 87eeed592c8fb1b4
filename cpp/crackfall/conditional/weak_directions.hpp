// The directions in which the variables weaken a hot spot most. They come from its damage law
// alone, so they do not wait for a sample to fail.
#pragma once

#include <vector>

#include "crackfall/conditional/guide.hpp"

namespace crackfall::internal {

/// Of the shared variables, as unit vectors: the scale alone, and those of each group.
std::vector<std::vector<double>> weak_shared_directions(const Question& question,
                                                        const Split& split);

/// Of their own variables, by hot spot, as unit vectors.
std::vector<std::vector<Point>> weak_directions(const Question& question, const Split& split);

/// Of all the variables of a group's hot spots, as if they shared none.
std::vector<Point> weak_directions(const Question& question, const Group& group);

/// Adds the direction of `point`, if it lies further than `clearance` from all those known.
void add_direction(std::vector<Point>& directions, const Point& point, double clearance);

}  // namespace crackfall::internal
