// One crack at a time: its true life and size, where its budget is only a bound.
#include <algorithm>
#include <cmath>

#include "crackfall/cascade/cracks.hpp"

namespace crackfall::internal {

double Cracks::exact_rate(std::size_t slot, const DamageState& state) const {
  const double exponent = table_.values[field::exponent][slot];
  double rate = 0;
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const double log_range = states_.log_range(state, row, hot_spots_[slot]) + log_factors_[slot];
    rate += cycles_[state.row_loads[row]][slot] * fast_exp(exponent * log_range);
  }
  return rate;
}

void Cracks::sharpen_budget(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = progress_.sized[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    const Segment& segment = past[sized.segments];
    sized.budget -= segment.duration * exact_rate(slot, *segment.state);
  }
  progress_.budgets[slot] = sized.budget;
}

double Cracks::time_to_break(std::size_t slot, std::span<const Segment> past, double limit) {
  double& rate = progress_.rates[slot];
  if (rate == 0 || progress_.budgets[slot] == infinity) return infinity;
  if (is_separable(slot)) {
    if (progress_.is_loose) {
      sharpen_budget(slot, past);
      rate = exact_rate(slot, *progress_.state);
    }
    return rate == 0 ? infinity : progress_.budgets[slot] / rate;
  }
  catch_up(slot, past);
  return grow(slot, *progress_.state, limit, false).time - progress_.sized[slot].overdue;
}

Growth Cracks::grow(std::size_t slot, const DamageState& state, double duration, bool locate) {
  cycling_.clear();
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const double log_range = states_.log_range(state, row, hot_spots_[slot]);
    if (log_range == -infinity) continue;
    cycling_.push_back({&loads_[state.row_loads[row]], log_range + log_factors_[slot]});
  }
  return group(slot).law->grow(table_, slot, progress_.sized[slot].size, cycling_, duration,
                               locate);
}

void Cracks::catch_up(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = progress_.sized[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    const Segment& segment = past[sized.segments];
    if (segment.duration <= 0) continue;
    const Growth growth = grow(slot, *segment.state, segment.duration, true);
    sized.size = growth.x;
    sized.overdue += std::max(0.0, segment.duration - growth.time);
  }
}

}  // namespace crackfall::internal
