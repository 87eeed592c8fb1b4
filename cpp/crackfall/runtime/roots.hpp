// A bracketed root of a scalar function.
#pragma once

#include <cmath>

namespace crackfall::internal {

/// The x in [low, high] at which a rising `f` crosses zero, or the nearer end if it does not.
/// False position with the scaling of Anderson and Björck (1973), and bisection where that stalls.
template <class Function>
double rising_root(const Function& f, double low, double high, double tolerance) {
  double f_low = f(low);
  if (f_low >= 0) return low;
  double f_high = f(high);
  if (f_high <= 0) return high;

  double x = low;
  for (int iteration = 1; iteration <= 200; ++iteration) {
    const double previous = x;
    x = low - f_low * (high - low) / (f_high - f_low);
    const bool bisect = !(x >= low && x <= high) || (iteration > 8 && iteration % 2 == 0);
    if (bisect) x = (low + high) / 2;
    const double value = f(x);
    if (value == 0) break;
    const bool below = value < 0;
    const double shrink = 1 - value / (below ? f_low : f_high);
    const bool same_side = iteration > 1 && previous == (below ? low : high);
    if (same_side && !bisect) (below ? f_high : f_low) *= shrink > 0 ? shrink : 0.5;
    (below ? low : high) = x;
    (below ? f_low : f_high) = value;
    const bool settled = iteration > 2 && shrink > 0.9 && std::abs(x - previous) <= tolerance;
    if (high - low <= tolerance || settled) break;
  }
  return x;
}

}  // namespace crackfall::internal
