// S-N curves and Miner's rule, on one bar.
#include <algorithm>

#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

constexpr double knee_range = 52;

// Category 71, with slopes of 3 and 5.
Model sn_bar(double range, const Spectrum& spectrum = {}, double cutoff = 0, double limit = 0) {
  const double log_a_upper = std::log10(2e6 * std::pow(71, 3));
  const double log_a_lower = log_a_upper + 2 * std::log10(knee_range);
  Model model = one_bar();
  model.details = {{.sn = SnCurve{{{log_a_upper, 3}, {log_a_lower, 5}}, cutoff, limit}}};
  model.cyclic = {{.cycles = 1e6, .forces = {.pull = 100 * range}, .spectrum = spectrum}};
  return model;
}

double yearly_sum(const Model& model) { return Analysis(model).miner_sums(1)[0]; }

double yearly_damage(double range) {
  return 0.5 * std::pow(range / 71, 3) * std::min(1.0, std::pow(range / knee_range, 2));
}

TEST_CASE("a constant range follows the branch of the curve that it lies on") {
  CHECK(is_close(yearly_sum(sn_bar(71)), 0.5, 1e-12));
  CHECK(is_close(yearly_sum(sn_bar(40)), yearly_damage(40), 1e-12));
}

TEST_CASE("a cut-off drops the small ranges, and a fatigue limit drops all or none") {
  const Spectrum histogram{.ranges = {1, 0.5, 0.2}, .shares = {0.1, 0.3, 0.6}};
  const double large = 0.1 * yearly_damage(80) + 0.3 * yearly_damage(40);
  CHECK(is_close(yearly_sum(sn_bar(80, histogram, 29)), large, 1e-12));
  CHECK(is_close(yearly_sum(sn_bar(80, histogram, 0, 79)), large + 0.6 * yearly_damage(16), 1e-12));
  CHECK(yearly_sum(sn_bar(80, histogram, 0, 81)) == 0);
}

TEST_CASE("the damage of a Weibull spectrum agrees with Simpson's rule") {
  constexpr double shape = 0.8;
  const auto density = [](double range) {
    const double reduced = std::pow(range / 12, shape);
    return yearly_damage(range) * shape / range * reduced * std::exp(-reduced);
  };
  CHECK(is_close(yearly_sum(sn_bar(12, {.weibull_shape = shape}, 29)),
                 simpson(density, 29, knee_range) + simpson(density, knee_range, 1500, 8000),
                 1e-8));
}

TEST_CASE("an S-N detail has a lognormal life") {
  const Model model = sn_bar(71);
  // Two years on the design curve, which lies two deviations of 0.2 below the mean of log10 N.
  const double miner_variance = std::log(1.09);
  const double mean = std::log(2) + 0.4 * std::numbers::ln10 - miner_variance / 2;
  const double deviation = std::sqrt(std::pow(0.2 * std::numbers::ln10, 2) + miner_variance);
  const MonteCarloResult result = Analysis(model).monte_carlo({.horizon = 2, .samples = 100'000});
  CHECK(result.cov < 0.02);
  CHECK(is_close(result.pf, normal_cdf((std::log(2) - mean) / deviation), 4 * result.cov));
}

}  // namespace
}  // namespace crackfall::internal
