#include "crackfall/fatigue/timeline.hpp"

#include <algorithm>
#include <set>

#include "crackfall/runtime/fast_math.hpp"

namespace crackfall::internal {
namespace {

// Relative, of a load's cycles so far, within a stretch. The k-th stretch ends when the logarithm
// of the ratio of two loads' cycles has moved by 2 k^2 times this.
constexpr double mix_error = 4e-6;
// Once the mix has moved so far, or any cycles have, in their logarithm, it stays as it is.
constexpr double most_mix_change = 40;
constexpr double most_growth = 200;
// Stands in for cycles that grow without end, since a bound must stay a number.
constexpr double endless_share = 1e100;

struct LoadHistory {
  double cycles;
  double rate;
  std::vector<Period> periods;

  [[nodiscard]] Period at(double time) const {
    const auto next = std::ranges::upper_bound(periods, time, {}, &Period::start);
    return next == periods.begin() ? Period{0, cycles, 1} : *std::prev(next);
  }
};

std::vector<LoadHistory> load_histories(const Model& model, double periods_end) {
  std::vector<LoadHistory> loads;
  const auto add = [&](const auto& load) {
    loads.push_back({load.cycles, std::log1p(load.growth), load.periods});
    std::erase_if(loads.back().periods,
                  [&](const Period& own) { return own.start >= periods_end; });
  };
  std::ranges::for_each(model.cyclic, add);
  std::ranges::for_each(model.moving, add);
  return loads;
}

Regime regime_at(double time, std::span<const LoadHistory> loads,
                 std::span<const Retrofit> retrofits, std::size_t members) {
  Regime regime;
  for (const LoadHistory& load : loads) {
    const Period period = load.at(time);
    regime.by_load.push_back(period.cycles > 0 ? std::log(period.factor) : -infinity);
  }
  for (const Retrofit& retrofit : retrofits) {
    if (retrofit.time > time) continue;
    regime.by_member.resize(members);
    for (const int member : retrofit.members)
      regime.by_member[member] += std::log(retrofit.stress_factor);
  }
  return regime;
}

}  // namespace

Timeline::Timeline(const Model& model, bool with_future) {
  const std::vector<LoadHistory> loads =
      load_histories(model, with_future || model.age == 0 ? infinity : model.age);
  std::vector<Retrofit> retrofits = model.retrofits;
  std::erase_if(retrofits,
                [&](const Retrofit& own) { return !with_future && own.time >= model.age; });

  std::set<double> changes{0};
  for (const Retrofit& retrofit : retrofits) changes.insert(retrofit.time);
  for (const LoadHistory& load : loads) {
    for (const Period& period : load.periods) changes.insert(period.start);
  }
  std::set<double> starts = changes;
  const auto [slowest, fastest] = std::ranges::minmax(loads, {}, &LoadHistory::rate);
  const double spread = fastest.rate - slowest.rate;
  const double steepest = std::max(std::abs(slowest.rate), std::abs(fastest.rate));
  for (int k = 1; spread > 0 && 2 * mix_error * k * k < most_mix_change; ++k) {
    const double time = 2 * mix_error * k * k / spread;
    if (steepest * time > most_growth) break;
    starts.insert(time);
  }

  for (auto start = starts.begin(); start != starts.end(); ++start) {
    if (changes.contains(*start))
      regimes_.push_back(regime_at(*start, loads, retrofits, model.members.size()));
    const double end = std::next(start) == starts.end() ? infinity : *std::next(start);
    Stretch stretch{*start, end, fastest.rate, {}, regimes_.size() - 1};
    for (const LoadHistory& load : loads) {
      const Stretch alone{*start, end, load.rate, {}, 0};
      const double length = end - *start;
      const double matched = load.rate == fastest.rate || end == infinity
                                 ? 1
                                 : alone.clock(*start, length) / stretch.clock(*start, length);
      const double grown = std::exp(std::min(load.rate * *start, most_growth));
      stretch.shares.push_back(load.at(*start).cycles / load.cycles * grown * matched);
    }
    stretches_.push_back(std::move(stretch));
  }

  most_log_factors_.assign(loads.size(), 0);
  for (const Stretch& stretch : stretches_) {
    const Regime& own = regime(stretch);
    for (std::size_t load = 0; load < loads.size(); ++load) {
      most_log_factors_[load] = std::max(most_log_factors_[load], own.by_load[load]);
      is_steady_ = is_steady_ && own.by_load[load] == 0 && stretch.shares[load] == 1;
    }
    is_steady_ = is_steady_ && stretch.rate == 0;
  }
  for (const Regime& own : regimes_) {
    for (const double log_factor : own.by_member) {
      most_log_retrofit_ = std::max(most_log_retrofit_, log_factor);
      is_steady_ = is_steady_ && log_factor == 0;
    }
  }
  if (!is_steady_) return;
  stretches_.resize(1);
  stretches_[0].end = infinity;
}

std::span<const Stretch> Timeline::from(double time) const {
  const auto next = std::upper_bound(stretches_.begin() + 1, stretches_.end(), time,
                                     [](double at, const Stretch& own) { return at < own.start; });
  return {std::prev(next), stretches_.end()};
}

std::vector<double> Timeline::most_shares(double horizon) const {
  std::vector<double> most(most_log_factors_.size());
  for (const Stretch& stretch : stretches_) {
    if (stretch.start > horizon) break;
    const double length = std::min(stretch.end, horizon) - stretch.start;
    const double grown =
        stretch.rate > 0 ? std::min(std::exp(stretch.rate * length), endless_share) : 1;
    for (std::size_t load = 0; load < most.size(); ++load) {
      most[load] = std::max(most[load], std::min(grown * stretch.shares[load], endless_share));
    }
  }
  return most;
}

double Timeline::exposure(double start, double end, double least_exponent) const {
  double total = 0;
  for (const Stretch& stretch : from(start)) {
    if (stretch.start >= end) break;
    double most = 0;
    for (std::size_t load = 0; load < stretch.shares.size(); ++load) {
      const double relief = regime(stretch).by_load[load] - most_log_factors_[load];
      if (relief == -infinity) continue;
      most = std::max(most, stretch.shares[load] * std::exp(least_exponent * relief));
    }
    const double first = std::max(start, stretch.start);
    if (most > 0) total += most * stretch.clock(first, std::min(end, stretch.end) - first);
  }
  return total;
}

}  // namespace crackfall::internal
