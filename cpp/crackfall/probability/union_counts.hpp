// The inner loops of sampling a union of normal events one failure at a time.
#pragma once

#include <cstdint>
#include <span>

namespace crackfall::internal {

/// Standard normal quantiles, to single precision, of probabilities from 1e-300 to below 1.
void rough_quantiles(std::span<const double> probabilities, std::span<float> quantiles);

/// A draw of all components, conditioned on one of them being `depth` below its limit.
struct Visits {
  std::span<const std::int64_t> draw, component;
  std::span<const double> depth;
};

/// `limit_states` has a row for each draw: how far each component is above its limit. A visit moves
/// its row along the component's row of `correlation`. Single precision doubles the speed, and
/// misplaces a limit by a mere 1e-6. For component i, sums over its visits go to
///  - `shares[i]`: 1 / (the number that fail);
///  - `alone[i]`: whether no other would fail at a depth of 0.
void count_union(std::span<const float> correlation, std::span<const float> limit_states,
                 const Visits& visits, std::span<double> shares, std::span<double> alone);

}  // namespace crackfall::internal
