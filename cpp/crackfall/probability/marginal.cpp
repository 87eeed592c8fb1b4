#include "crackfall/probability/marginal.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/platform.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/roots.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

using Kind = Distribution::Kind;

double weibull_inverse_shape(double cov) {
  const auto excess = [&](double x) {
    return log_gamma(1 + 2 * x) - 2 * log_gamma(1 + x) - std::log1p(cov * cov);
  };
  return rising_root(excess, 0, 2 + std::log1p(cov * cov), 1e-15);
}

}  // namespace

Marginal::Marginal(const Distribution& distribution)
    : kind_(distribution.kind),
      mean_(distribution.mean),
      std_(distribution.std),
      location_(mean_),
      spread_(std_) {
  require(std::isfinite(mean_), "a distribution's mean is ", mean_, ": it must be finite");
  if (kind_ == Kind::lognormal || kind_ == Kind::weibull || kind_ == Kind::exponential) {
    require_positive(mean_, "the mean of a lognormal, Weibull or exponential distribution");
  }
  if (kind_ == Kind::constant) std_ = 0;
  if (kind_ == Kind::exponential) std_ = mean_;
  if (is_random()) require_positive(std_, "a distribution's standard deviation");

  if (kind_ == Kind::lognormal) {
    const double variance = std::log1p(std::pow(std_ / mean_, 2));
    spread_ = std::sqrt(variance);
    location_ = std::log(mean_) - variance / 2;
  } else if (kind_ == Kind::gumbel) {
    spread_ = std_ * std::sqrt(6.0) / std::numbers::pi;
    location_ = mean_ - std::numbers::egamma * spread_;
  } else if (kind_ == Kind::weibull) {
    spread_ = weibull_inverse_shape(std_ / mean_);
    location_ = std::log(mean_) - log_gamma(1 + spread_);
  } else if (kind_ == Kind::uniform) {
    spread_ = 2 * std::numbers::sqrt3 * std_;
    location_ = mean_ - spread_ / 2;
  }
}

void Marginal::transform(std::span<double> values) const {
  const double a = location_;
  const double b = spread_;
  switch (kind_) {
    case Kind::constant:
      return std::fill(values.begin(), values.end(), a);
    case Kind::normal:
      return map_in_place(values, [=](double z) { return a + b * z; });
    case Kind::lognormal:
      return map_in_place(values, [=](double z) { return fast_exp(a + b * z); });
    case Kind::gumbel:
      return map_in_place(values,
                          [=](double z) { return a - b * fast_log(normal_hazard_sum(-z)); });
    case Kind::weibull:
      return map_in_place(
          values, [=](double z) { return fast_exp(a + b * fast_log(normal_hazard_sum(z))); });
    case Kind::exponential:
      return map_in_place(values, [=](double z) { return a * normal_hazard_sum(z); });
    case Kind::uniform:
      return map_in_place(values, [=](double z) { return a + b * fast_normal_cdf(z); });
  }
}

double Marginal::at(double z) const {
  transform({&z, 1});
  return z;
}

double Marginal::log_cdf(double x) const {
  const auto of_normal = [](double z) {
    return z > 0 ? std::log1p(-normal_cdf(-z)) : std::log(normal_cdf(z));
  };
  const auto of_hazard = [](double hazard) {
    return hazard > 1 ? std::log1p(-std::exp(-hazard)) : std::log(-std::expm1(-hazard));
  };
  const double positive = std::max(x, 0.0);
  switch (kind_) {
    case Kind::constant:
      break;
    case Kind::normal:
      return of_normal((x - location_) / spread_);
    case Kind::lognormal:
      return of_normal((std::log(positive) - location_) / spread_);
    case Kind::gumbel:
      return -std::exp((location_ - x) / spread_);
    case Kind::weibull:
      return of_hazard(std::exp((std::log(positive) - location_) / spread_));
    case Kind::exponential:
      return of_hazard(positive / location_);
    case Kind::uniform:
      return std::log(std::clamp((x - location_) / spread_, 0.0, 1.0));
  }
  return x < location_ ? -infinity : 0;
}

double pearson_correlation(const Marginal& first, const Marginal& second, double rho) {
  // The trapezoid rule converges geometrically on a smooth integrand under a Gaussian weight.
  constexpr std::size_t points = 64;
  constexpr double step = 0.4;
  std::array<double, points> nodes{};
  std::array<double, points> weights{};
  for (std::size_t i = 0; i < points; ++i) {
    nodes[i] = step * (static_cast<double>(i) - (points - 1) / 2.0);
    weights[i] = step * normal_pdf(nodes[i]);
  }
  auto outer = nodes;
  first.transform(outer);
  const double rest = std::sqrt(std::max(0.0, 1 - rho * rho));
  double covariance = 0;
  for (std::size_t i = 0; i < points; ++i) {
    std::array<double, points> inner{};
    for (std::size_t j = 0; j < points; ++j) inner[j] = rho * nodes[i] + rest * nodes[j];
    second.transform(inner);
    double mean = 0;
    for (std::size_t j = 0; j < points; ++j) mean += weights[j] * (inner[j] - second.mean());
    covariance += weights[i] * (outer[i] - first.mean()) * mean;
  }
  return covariance / (first.std() * second.std());
}

double normal_correlation(const Marginal& first, const Marginal& second, double pearson) {
  if (pearson == 0) return 0;
  const double least = pearson_correlation(first, second, -1);
  const double most = pearson_correlation(first, second, 1);
  constexpr double slack = 1e-9;  // The quadrature's error.
  require(pearson >= least - slack && pearson <= most + slack, "a correlation of ", pearson,
          " is out of reach: these distributions allow from ", least, " to ", most);
  if (pearson >= most - slack) return 1;
  if (pearson <= least + slack) return -1;
  return rising_root([&](double rho) { return pearson_correlation(first, second, rho) - pearson; },
                     -1, 1, 1e-12);
}

}  // namespace crackfall::internal
