#include "crackfall/cascade/storms.hpp"

#include <algorithm>

namespace crackfall::internal {
namespace {

// Stands for the infinite rate of a state that cannot take even the least annual maximum.
constexpr double certain_rate = 1e30;

}  // namespace

// A factor of 0 or less, from a normal distribution's tail, leaves no capacity.
double Storms::rate_at(double capacity, std::size_t extreme) const {
  if (capacity == infinity) return 0;
  const Marginal& annual_max = variables_.annual_maxima()[extreme];
  return std::min(-annual_max.log_cdf(std::max(factor_, 0.0) * capacity), certain_rate);
}

double Storms::exposure(std::span<const Segment> past, std::size_t extreme) const {
  double sum = 0;
  for (const Segment& segment : past) sum += rate(*segment.state, extreme) * segment.duration;
  return sum;
}

void Storms::start(std::span<const double> u) {
  clocks_.resize(u.empty() ? 0 : size());
  if (clocks_.empty()) return;
  const std::optional<std::size_t> place = variables_.capacity_place();
  set_factor(place ? u[*place] : 0);
  for (std::size_t k = 0; k < size(); ++k) {
    clocks_[k].limit = clock_at(u[variables_.first_clock() + k]);
    clocks_[k].stretches.clear();
  }
}

// Takes exact rates for as long as the bounds leave it open, the heaviest stretch first. If it does
// run out, all are exact.
bool Storms::runs_out(std::size_t extreme) {
  Clock& own = clocks_[extreme];
  while (true) {
    double sum = 0;
    Stretch* heaviest = nullptr;
    for (Stretch& stretch : own.stretches) {
      sum += stretch.exposure();
      if (!stretch.is_exact && (heaviest == nullptr || stretch.exposure() > heaviest->exposure()))
        heaviest = &stretch;
    }
    if (sum <= own.limit || heaviest == nullptr) return sum > own.limit;
    heaviest->rate = rate(*heaviest->state, extreme);
    heaviest->is_exact = true;
  }
}

std::optional<Storms::Strike> Storms::strike(const DamageState& state, double duration) {
  std::optional<Strike> first;
  for (std::size_t k = 0; k < clocks_.size() && duration > 0; ++k) {
    std::vector<Stretch>& stretches = clocks_[k].stretches;
    stretches.push_back({&state, duration, most_rate(state, k), false});
    if (!runs_out(k)) continue;
    double left = clocks_[k].limit;
    for (std::size_t s = 0; s + 1 < stretches.size(); ++s) left -= stretches[s].exposure();
    const double delay = left > 0 ? std::min(left / stretches.back().rate, duration) : 0;
    if (!first || delay < first->delay) first = {k, delay};
  }
  return first;
}

}  // namespace crackfall::internal
