// Rainflow counting, after ASTM E1049.
#pragma once

#include <vector>

namespace crackfall::internal {

/// The ranges of the whole cycles in each pass of a history that repeats, largest first.
/// The residue of one pass closes with that of the next.
std::vector<double> repeated_rainflow(std::vector<double> history);

}  // namespace crackfall::internal
