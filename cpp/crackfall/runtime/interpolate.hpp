// Linear interpolation in a table.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

namespace crackfall::internal {

/// `xs` rises. Beyond its ends, the end values hold.
inline double interpolate(std::span<const double> xs, std::span<const double> ys, double x) {
  if (x <= xs.front()) return ys.front();
  if (!(x < xs.back())) return ys.back();
  const auto i = static_cast<std::size_t>(std::upper_bound(xs.begin(), xs.end(), x) - xs.begin());
  return std::lerp(ys[i - 1], ys[i], (x - xs[i - 1]) / (xs[i] - xs[i - 1]));
}

}  // namespace crackfall::internal
