// The derivative of a probability by a correlation is a bivariate density (Plackett 1954), so all
// is found by integrating over a correlation r. The variable is v, with r = 2v / (1 + v^2): that
// removes the pole at r = 1 and needs no trigonometry.
#include "crackfall/probability/multinormal.hpp"

#include <algorithm>
#include <utility>

#include "crackfall/probability/kronrod.hpp"
#include "crackfall/probability/normal.hpp"

namespace crackfall::internal {
namespace {

constexpr double tolerance = 1e-6;
constexpr double far = 38.5;  // No double holds the tail beyond this.

double cosine(double r) { return std::sqrt(larger((1 - r) * (1 + r), 0.0)); }
double v_of(double r) { return smaller(r / (1 + cosine(r)), 1.0); }

// The bivariate density at (a, b), times dr/dv.
inline double density(double a, double b, double v) {
  const double rise = 1 + v * v;
  const double narrow = larger(1 - v * v, 1e-100);
  const double inverse = 1 / (rise * narrow);
  const double across = (a - b) * (1 + v);
  const double along = (a + b) * (1 - v);
  const double scale = inverse * rise;
  const double exponent = 0.25 * rise * scale * scale * (across * across + along * along);
  return fast_exp(-exponent) * inverse * narrow * std::numbers::inv_pi;
}

double density_integral(double a, double b, double low, double high, double within = tolerance) {
  if (!(low < high)) return 0;
  return integrate_vectorised([=](double v) { return density(a, b, v); }, low, high, within);
}

// P(low < Z <= high)
double between(double low, double high) {
  if (low >= high) return 0;
  return low > 0 ? normal_cdf(-low) - normal_cdf(-high) : normal_cdf(high) - normal_cdf(low);
}

// The part of `pair_covariance` due to ac, as ac and bc grow together from 0.
double covariance_through_a(Triple t) {
  if (std::abs(t.ac) < 1e-100) return 0;
  const double sign = t.ac < 0 ? -1 : 1;
  const double ratio = t.bc / t.ac;
  const auto integrand = [a = t.a, b = t.b, c = sign * t.c, ab = t.ab, ratio](double v) {
    const double inverse = 1 / (1 + v * v);
    const double ac = 2 * v * inverse;
    const double bc = ratio * ac;
    const double root = (1 - v * v) * inverse;
    const double free = root * root;
    const double partial = bc - ab * ac;
    const double determinant = (1 - ab) * (1 + ab) * free - partial * partial;
    const double margin = (b - ab * a) * free - partial * (c - ac * a);
    const double spread = std::sqrt(larger(determinant * free, 1e-24));
    return density(a, c, v) * fast_normal_cdf(margin / spread);
  };
  return sign * integrate_vectorised(integrand, 0, v_of(std::abs(t.ac)), tolerance);
}

// The limit of one variable, standardised, given that another is at x.
double given(double limit, double correlation, double x) {
  return (limit - correlation * x) / larger(cosine(correlation), 1e-100);
}

}  // namespace

double bivariate_cdf(double a, double b, double correlation) {
  if (a < -far || b < -far) return 0;
  if (a > far || b > far || correlation >= 1) return normal_cdf(smaller(a, b));
  // Starting from 0 or from -1 leaves only positive terms.
  constexpr double within = 1e-9;
  const double v = v_of(std::abs(correlation));
  if (correlation >= 0) return normal_cdf(a) * normal_cdf(b) + density_integral(a, b, 0, v, within);
  return between(-b, a) + density_integral(a, -b, v, 1, within);
}

double trivariate_cdf(Triple t) {
  if (t.b < t.a) t = {t.b, t.a, t.c, t.ab, t.bc, t.ac};
  if (t.c < t.a) t = {t.c, t.b, t.a, t.bc, t.ac, t.ab};
  if (t.a < -far) return 0;
  if (t.b > far) return bivariate_cdf(t.a, t.c, t.ac);
  if (t.c > far) return bivariate_cdf(t.a, t.b, t.ab);
  const double spreads = cosine(t.ab) * cosine(t.ac);
  const double partial = spreads > 0 ? std::clamp((t.bc - t.ab * t.ac) / spreads, -1.0, 1.0) : 0;
  const auto integrand = [&](double x) {
    return normal_pdf(x) * bivariate_cdf(given(t.b, t.ab, x), given(t.c, t.ac, x), partial);
  };
  const double top = smaller(t.a, 9.0);
  return integrate(integrand, {top - 40, top - 12, top - 4, top - 1, top - 0.2, top - 0.02, top},
                   tolerance);
}

double pair_covariance(Triple t) {
  if (t.a < -far || t.b < -far || std::abs(t.c) > far) return 0;
  if (t.a > t.b) t = {t.b, t.a, t.c, t.ab, t.bc, t.ac};
  if (t.a > far) return 0;
  if (t.b > far) {
    const double sign = t.ac < 0 ? -1 : 1;
    return sign * density_integral(t.a, sign * t.c, 0, v_of(std::abs(t.ac)));
  }
  return covariance_through_a(t) + covariance_through_a({t.b, t.a, t.c, t.ab, t.bc, t.ac});
}

double greatest_covariance(double a, double b) {
  return normal_cdf(smaller(a, b)) * normal_cdf(-larger(a, b));
}

double correlation_for(double a, double b, double covariance, double shortfall, double guess) {
  if (!(covariance > 0)) return 0;
  if (!(shortfall > 0)) return 1;
  const bool from_zero = covariance < shortfall;
  const double target = from_zero ? covariance : shortfall;
  double low = 0;
  double high = 1;
  double v = v_of(guess > 0 ? smaller(guess, 0.9999) : 0.1);
  // Newton's method on the logarithm, which is nearly straight; bisection where it overshoots.
  for (int iteration = 0; iteration < 60; ++iteration) {
    const double value = from_zero ? density_integral(a, b, 0, v) : density_integral(a, b, v, 1);
    const double excess = (from_zero ? 1 : -1) * std::log(value / target);
    (excess > 0 ? high : low) = v;
    const double next = v - excess * value / density(a, b, v);
    const bool inside = next >= low && next <= high && next > 0 && next < 1;
    v = inside ? next : (low + high) / 2;
    if ((inside && std::abs(excess) < 1e-3) || high - low < 1e-12) break;
  }
  return 2 * v / (1 + v * v);
}

}  // namespace crackfall::internal
