// Weighted sums of long rows, a few vector registers at a time. For use inside `vectorised`.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "crackfall/runtime/platform.hpp"

namespace crackfall::internal {

inline constexpr std::size_t lane_count = 16;
using Lanes = std::array<double, lane_count>;

constexpr std::size_t whole_lanes(std::size_t count) {
  return (count + lane_count - 1) / lane_count * lane_count;
}

inline void add_lanes(Lanes& sum, double weight, const double* row) {
  CRACKFALL_KEEP_LOOP_SCALAR;
  CRACKFALL_SIMD
  for (std::size_t i = 0; i < lane_count; ++i) sum[i] += weight * row[i];
}

/// The sum over j of weights[j] * rows[j][first...].
inline Lanes weighted_lanes(const double* const* rows, std::span<const double> weights,
                            std::size_t first) {
  Lanes sum{};
  for (std::size_t j = 0; j < weights.size(); ++j) add_lanes(sum, weights[j], rows[j] + first);
  return sum;
}

}  // namespace crackfall::internal
