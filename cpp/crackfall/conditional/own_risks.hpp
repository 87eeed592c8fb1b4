// The probability that a hot spot breaks by itself: from new, in the intact structure, uninspected.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/conditional/guide.hpp"

namespace crackfall::internal {

/// (`places` in `Model::hot_spots`, the question's times). The scale is cut into so many `strata`,
/// each with a lattice of all the hot spot's other variables. The random numbers are always the
/// same.
std::vector<std::vector<double>> own_risks(const Question& question, std::span<const int> places,
                                           std::size_t strata, const Execution& execution);

}  // namespace crackfall::internal
