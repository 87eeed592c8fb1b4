// Rainflow counting, after ASTM E1049.
#pragma once

#include <span>
#include <vector>

namespace crackfall::internal {

struct CountedRange {
  double range;
  double cycles;  ///< 1 or 0.5.
};

/// The cycles of a history that happens once. The residue counts as half cycles.
std::vector<CountedRange> rainflow(std::span<const double> history);

/// The ranges of the whole cycles in each pass of a history that repeats, largest first.
/// The residue of one pass closes with that of the next.
std::vector<double> repeated_rainflow(std::vector<double> history);

}  // namespace crackfall::internal
