#include "crackfall/conditional/trials.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace crackfall::internal {
namespace {

// The members' probabilities are wanted down to this share of their sum.
constexpr double least_break_share = 0.05;

double sum_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

// The heaviest few get one weight (Koblents and Míguez 2015).
double clipping_level(std::vector<double> values) {
  std::erase(values, 0.0);
  std::ranges::sort(values, std::greater{});
  return values.empty() ? 0 : values[static_cast<std::size_t>(std::sqrt(values.size()) / 2)];
}

}  // namespace

void Trials::add(const SharedDensity& density, std::vector<SampleOutcome> round) {
  rounds_.emplace_back(density, round.size());
  for (SampleOutcome& trace : round) {
    trace.log_unit -= density.log_weight(trace.shared);
    traces.push_back(std::move(trace));
  }
  units_.clear();
  for (const SampleOutcome& trace : traces) {
    double mixed = 0;
    for (const auto& [earlier, count] : rounds_) {
      mixed +=
          static_cast<double>(count) * std::exp(std::min(-earlier.log_weight(trace.shared), 600.0));
    }
    units_.push_back(trace.log_unit - std::log(mixed));
  }
  log_unit_ = std::ranges::max(units_);
  for (double& unit : units_) unit = unit > -infinity ? std::exp(unit - log_unit_) : 0;
  weigh();
}

void Trials::weigh() {
  std::array<std::vector<double>, aim::count> gains;
  ByAim most{};
  for (std::size_t k = 0; k < aim::count; ++k) {
    for (std::size_t i = 0; i < traces.size(); ++i)
      gains[k].push_back(units_[i] * traces[i].steps[0].gains[k]);
    most[k] = clipping_level(gains[k]);
  }
  log_evidence = has_records_ ? log_unit_ + std::log(sum_of(gains[aim::evidence])) : 0;
  const double collapse = sum_of(gains[aim::collapse]);
  const double breaks = least_break_share * sum_of(gains[aim::breaks]);
  level = collapse > 0 && breaks > 0 ? std::min(collapse, breaks) : std::max(collapse, breaks);
  if (level > 0) level *= std::exp(log_unit_ - log_evidence);

  weights = units_;
  for (std::size_t i = 0; i < traces.size(); ++i) {
    double kept = 1;
    for (std::size_t k = 0; k < aim::count; ++k) {
      if (gains[k][i] > most[k]) kept = std::min(kept, most[k] / gains[k][i]);
    }
    weights[i] *= kept;
    for (std::vector<double>& own : gains) own[i] *= kept;
  }
  // Prices are those of the first aim that is met, so that a prospect is a probability.
  double first = 0;
  aims = 0;
  for (std::size_t k = 0; k < aim::count; ++k) {
    const double sum = sum_of(gains[k]);
    if (first == 0) first = sum;
    prices_[k] = sum > 0 ? first / sum : 0;
    aims += sum > 0 ? 1 : 0;
  }
  total = aims * first;
}

double Trials::worth(const Step& step) const {
  return std::inner_product(prices_.begin(), prices_.end(), step.gains.begin(), 0.0);
}

std::vector<SharedDensity::Trial> Trials::shared_points() const {
  double whole = 0;
  for (std::size_t i = 0; i < traces.size(); ++i) whole += units_[i] * worth(traces[i].steps[0]);
  std::vector<SharedDensity::Trial> points;
  for (std::size_t i = 0; i < traces.size(); ++i) {
    const double own = worth(traces[i].steps[0]);
    points.push_back({traces[i].shared, weights[i] * own, units_[i] * own / whole,
                      traces[i].log_unit - log_unit_ + std::log(own / whole)});
  }
  return points;
}

double Trials::effective_samples() const {
  const auto& [density, count] = rounds_.back();
  double least = level > 0 ? infinity : 0;
  for (std::size_t k = 0; k < aim::count; ++k) {
    if (prices_[k] == 0) continue;
    double sum = 0;
    double squares = 0;
    for (const SampleOutcome& trace : std::span(traces).last(count)) {
      const double unit = std::exp(trace.log_unit + density.log_weight(trace.shared) - log_unit_);
      const double value = unit * trace.steps[0].gains[k] * prices_[k] / total;
      sum += value;
      squares += value * value;
    }
    least = std::min(least, squares > 0 ? sum * sum / squares : 0);
  }
  return least;
}

}  // namespace crackfall::internal
