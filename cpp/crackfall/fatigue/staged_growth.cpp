#include "crackfall/fatigue/staged_growth.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "crackfall/runtime/roots.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// In ln a. Far below the threshold a Weibull load's speed changes faster than any power of the
// size.
constexpr double longest_piece = 1.5;
constexpr double longest_weibull_piece = 0.75;
// A change of stage is found to the first of these, so one nearer than the second has been passed.
constexpr double corner_tolerance = 1e-13;
constexpr double least_corner_distance = 1e-11;
// Newton's method squares the error of its last step.
constexpr double last_step = 1e-6;
constexpr int most_newton_steps = 60;

}  // namespace

// A stretch of growth on which no cycle changes its stage.
struct StagedGrowth::Piece {
  const StagedGrowth& owner;
  const CrackPath::Panel& panel;
  double factors[2];

  [[nodiscard]] double speed(double x) const {
    const double log_k = panel.log_k(x);
    return factors[0] * std::exp(owner.stages_[0].m * log_k - x) +
           factors[1] * std::exp(owner.stages_[1].m * log_k - x) +
           owner.weibull_speed(log_k) * std::exp(-x);
  }

  [[nodiscard]] double time(double low, double high) const {
    const double half = (high - low) / 2;
    std::array<double, GaussRule::size> speeds{};
    if (owner.weibull_bins_.empty()) {
      vectorised([=, fit = panel, out = speeds.data(), f0 = factors[0], f1 = factors[1],
                  m0 = owner.stages_[0].m, m1 = owner.stages_[1].m] {
        CRACKFALL_SIMD
        for (std::size_t i = 0; i < GaussRule::size; ++i) {
          const double x = low + half * (1 + GaussRule::nodes[i]);
          const double log_k = fit.log_k(x);
          out[i] = f0 * fast_exp(m0 * log_k - x) + f1 * fast_exp(m1 * log_k - x);
        }
      });
    } else {
      for (std::size_t i = 0; i < GaussRule::size; ++i) {
        speeds[i] = speed(low + half * (1 + GaussRule::nodes[i]));
      }
    }
    double sum = 0;
    for (std::size_t i = 0; i < GaussRule::size; ++i) sum += GaussRule::weights[i] / speeds[i];
    return half * sum;
  }

  // Newton's method for the x that is reached after `duration`, kept inside the piece.
  [[nodiscard]] double locate(double start, double end, double duration) const {
    double low = start;
    double x = start;
    double elapsed = 0;
    for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
      const double step = (duration - elapsed) * speed(x);
      if (!(std::abs(step) >= last_step)) return std::isnan(step) ? x : x + step;
      x = x + step > low && x + step < end ? x + step : (low + end) / 2;
      elapsed = time(start, x);
      (elapsed < duration ? low : end) = x;
    }
    return x;
  }
};

void StagedGrowth::start(const StagedLaw& law) {
  bins_.clear();
  weibull_bins_.clear();
  log_threshold_ = law.threshold > 0 ? std::log(law.threshold) : -infinity;
  Stage steeper{std::log(law.slow_C), law.slow_m};
  Stage flatter{std::log(law.C), law.m};
  if (std::isinf(law.slow_C) || law.slow_m == law.m) {
    stages_[0] = stages_[1] = {std::min(steeper.log_C, flatter.log_C), law.m};
    log_knee_ = -infinity;
    return;
  }
  if (steeper.m < flatter.m) std::swap(steeper, flatter);
  stages_[0] = steeper;
  stages_[1] = flatter;
  log_knee_ = (flatter.log_C - steeper.log_C) / (steeper.m - flatter.m);
}

StagedGrowth::Bin StagedGrowth::make_bin(double per_time, double log_range) const {
  return {log_range,
          {per_time * std::exp(stages_[0].log_C + stages_[0].m * log_range),
           per_time * std::exp(stages_[1].log_C + stages_[1].m * log_range)}};
}

void StagedGrowth::add(const LoadCycles& load, double log_range, double share) {
  if (log_range == -infinity) return;
  const Spectrum& spectrum = load.spectrum;
  if (load.is_weibull()) {
    const double shape = spectrum.weibull_shape;
    weibull_bins_.push_back(
        {make_bin(share * load.per_time, log_range + std::log(spectrum.weibull_scale)),
         shape,
         {std::tgamma(1 + stages_[0].m / shape), std::tgamma(1 + stages_[1].m / shape)}});
  } else if (spectrum.ranges.empty()) {
    bins_.push_back(make_bin(share * load.per_time, log_range));
  }
  for (std::size_t i = 0; i < spectrum.ranges.size(); ++i) {
    bins_.push_back(
        make_bin(share * load.per_time * spectrum.shares[i], log_range + load.log_ranges[i]));
  }
}

double StagedGrowth::weibull_speed(double log_k) const {
  double speed = 0;
  for (const WeibullBin& weibull : weibull_bins_) {
    const Bin& bin = weibull.bin;
    const auto reduced = [&](double level) {
      return std::exp(weibull.shape * (level - bin.log_range - log_k));
    };
    const double threshold = reduced(log_threshold_);
    const std::array<double, 3> edges{threshold, std::max(threshold, reduced(log_knee_)), infinity};
    for (std::size_t s = 0; s < 2; ++s) {
      speed += bin.factors[s] * std::exp(stages_[s].m * log_k) *
               partial_gamma(1 + stages_[s].m / weibull.shape, edges[s], edges[s + 1],
                             weibull.gammas[s]);
    }
  }
  return speed;
}

double StagedGrowth::piece_end(const CrackPath::Panel& panel, double x) const {
  const double end =
      std::min(panel.high, x + (weibull_bins_.empty() ? longest_piece : longest_weibull_piece));
  const double here = panel.log_k(x);
  const double sign = panel.log_k(end) >= here ? 1 : -1;
  const double reach = sign * (panel.log_k(end) - here);
  double nearest = reach;
  for (const Bin& bin : bins_) {
    for (const double level : {log_threshold_, log_knee_}) {
      const double ahead = sign * (level - bin.log_range - here);
      if (ahead > least_corner_distance) nearest = std::min(nearest, ahead);
    }
  }
  if (nearest == reach) return end;
  return rising_root([&](double at) { return sign * (panel.log_k(at) - here) - nearest; }, x, end,
                     corner_tolerance);
}

StagedGrowth::Piece StagedGrowth::make_piece(const CrackPath::Panel& panel, double x) const {
  Piece piece{*this, panel, {0, 0}};
  const double log_k = panel.log_k(x);
  for (const Bin& bin : bins_) {
    if (log_k + bin.log_range < log_threshold_) continue;
    const std::size_t stage = log_k + bin.log_range < log_knee_ ? 0 : 1;
    piece.factors[stage] += bin.factors[stage];
  }
  return piece;
}

Growth StagedGrowth::grow(const CrackPath& path, double x, double duration, bool locate) const {
  double elapsed = 0;
  while (x < path.critical_x()) {
    const CrackPath::Panel& panel = path.panel(x);
    const double end = piece_end(panel, x);
    const Piece piece = make_piece(panel, (x + end) / 2);
    const double time = piece.time(x, end);
    if (!(time < infinity)) return {x, infinity};
    if (elapsed + time > duration) {
      return {locate ? piece.locate(x, end, duration - elapsed) : x, infinity};
    }
    elapsed += time;
    x = end;
  }
  return {x, elapsed};
}

}  // namespace crackfall::internal
