// One crack at a time: its true life and size, where its budget is only a bound.
#include <algorithm>
#include <cmath>

#include "crackfall/cascade/cracks.hpp"

namespace crackfall::internal {

double Cracks::exact_rate(std::size_t slot, const DamageState& state) const {
  double rate = 0;
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const double log_range = states_.log_range(state, row, cracks_[slot]) + log_factors_[slot];
    rate += cycles_[state.row_loads[row]][slot] * fast_exp(values_[field::m][slot] * log_range);
  }
  return rate;
}

void Cracks::sharpen_budget(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = sized_[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    const Segment& segment = past[sized.segments];
    sized.budget -= segment.duration * exact_rate(slot, *segment.state);
  }
  budgets_[slot] = sized.budget;
}

double Cracks::time_to_break(std::size_t slot, std::span<const Segment> past, double limit) {
  if (rates_[slot] == 0 || budgets_[slot] == infinity) return infinity;
  if (!is_staged(slot)) {
    if (is_loose_) {
      sharpen_budget(slot, past);
      rates_[slot] = exact_rate(slot, *state_);
    }
    return rates_[slot] == 0 ? infinity : budgets_[slot] / rates_[slot];
  }
  catch_up(slot, past);
  if (sleeps(slot, *state_)) return infinity;
  prepare_growth(slot, *state_);
  return growth_.grow(path(slot), sized_[slot].x, limit, false).time - sized_[slot].overdue;
}

double Cracks::dormancy(std::size_t slot) const {
  return is_staged(slot) && budgets_[slot] < infinity ? shortfall(slot, *state_) : 0;
}

double Cracks::shortfall(std::size_t slot, const DamageState& state) const {
  if (values_[field::threshold][slot] <= 0) return 0;
  double log_range = -infinity;
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    log_range = larger(log_range, states_.log_range(state, row, cracks_[slot]) +
                                      loads_[state.row_loads[row]].log_largest);
  }
  const double x = sized_[slot].x;
  const double log_intensity = log_range + log_factors_[slot] + path(slot).panel(x).log_k(x);
  return std::max(0.0, std::log(values_[field::threshold][slot]) - log_intensity);
}

// Most cracks under a threshold do, and that is far cheaper to see than to integrate.
bool Cracks::sleeps(std::size_t slot, const DamageState& state) const {
  return !has_unbounded_ranges_ && sized_[slot].x < path(slot).critical_x() &&
         shortfall(slot, state) > 1e-9;
}

void Cracks::prepare_growth(std::size_t slot, const DamageState& state) {
  const double slow_C = values_[field::slow_C][slot];
  growth_.start({values_[field::C][slot], values_[field::m][slot], values_[field::threshold][slot],
                 slow_C > 0 ? slow_C : infinity, values_[field::slow_m][slot]});
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    growth_.add(loads_[state.row_loads[row]],
                states_.log_range(state, row, cracks_[slot]) + log_factors_[slot]);
  }
}

void Cracks::catch_up(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = sized_[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    const Segment& segment = past[sized.segments];
    if (segment.duration <= 0 || sleeps(slot, *segment.state)) continue;
    prepare_growth(slot, *segment.state);
    const Growth growth = growth_.grow(path(slot), sized.x, segment.duration, true);
    sized.x = growth.x;
    sized.overdue += std::max(0.0, segment.duration - growth.time);
  }
}

}  // namespace crackfall::internal
