#include "crackfall/probability/normal.hpp"

namespace crackfall::internal {

double normal_quantile(double p) {
  if (!(p >= 0 && p <= 1)) return not_a_number;
  const double tail = smaller(p, 1 - p);
  const double sign = p < 0.5 ? -1 : 1;
  if (tail == 0) return sign * infinity;

  // Halley's method on log Phi(-z), which is close to a parabola, from its asymptote.
  const double log_tail = std::log(tail);
  const double square = -2 * log_tail;
  double z = std::sqrt(larger(square - std::log(1 + 2 * std::numbers::pi * square), 0.0));
  for (int iteration = 0; iteration < 8; ++iteration) {
    const double scaled = scaled_normal_tail(z);
    const double hazard = std::numbers::inv_sqrtpi / (std::numbers::sqrt2 * scaled);
    const double newton = (std::log(scaled) - 0.5 * z * z - log_tail) / hazard;
    const double step = newton / (1 + 0.5 * newton * (hazard - z));
    z = larger(z + step, 0.0);
    if (std::abs(step) < 1e-6) break;
  }
  return sign * z;
}

}  // namespace crackfall::internal
