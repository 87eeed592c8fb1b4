// The standard normal distribution, with full relative accuracy in the tails.
#pragma once

#include <cmath>
#include <numbers>

#include "crackfall/runtime/fast_math.hpp"

namespace crackfall::internal {

inline double normal_pdf(double z) {
  return std::exp(-0.5 * z * z) * (std::numbers::inv_sqrtpi / std::numbers::sqrt2);
}

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

/// The inverse of `normal_cdf`; infinite at 0 and 1.
double normal_quantile(double p);

/// Phi(-z) exp(z^2 / 2) for z >= 0. Vectorises. A Chebyshev fit in (z - 5) / (z + 5), good to
/// 2e-15.
inline double scaled_normal_tail(double z) {
  static constexpr std::array<double, 22> fit{
      0.7691930497500625,      -0.665382502890057,      0.4953056159700742,
      -0.3135331566712685,     0.16502036616646917,     -0.06911863870764244,
      0.02079506686107183,     -0.0029933767497392827,  -0.0007978698884942293,
      0.0005448988931801902,   -5.9373446030001774e-05, -4.976197383820404e-05,
      1.6674640405053948e-05,  3.978326243548211e-06,   -2.757305876450245e-06,
      -3.3160315902947177e-07, 4.196236622315215e-07,   3.6240290289174393e-08,
      -5.711796434984854e-08,  -5.2025032250268085e-09, 4.947336669721597e-09,
      5.392100173719371e-10};
  const double inverse = 1 / (z + 5);
  return polynomial(fit, (z - 5) * inverse) * inverse;
}

/// `normal_cdf` in a form that vectorises.
inline double fast_normal_cdf(double z) {
  const double tail = scaled_normal_tail(smaller(40.0, std::abs(z))) * fast_exp(-0.5 * z * z);
  return z > 0 ? 1 - tail : tail;
}

/// -log Phi(-z): the unit exponential variable that has the same rank as z. Vectorises.
inline double normal_hazard_sum(double z) {
  const double half_square = 0.5 * z * z;
  const double scaled = scaled_normal_tail(std::abs(z));
  const double tail = scaled * fast_exp(-half_square);
  const double logarithm = plain_log(z > 0 ? scaled : 1 - tail);
  // 1 - tail rounds; the term that it lost is put back to first order.
  const double lower = (tail - (1 - (1 - tail))) - logarithm;
  return z > 0 ? half_square - logarithm : lower;
}

}  // namespace crackfall::internal
