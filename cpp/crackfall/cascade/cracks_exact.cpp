// One crack at a time: its true life and size, where its resistance is only a bound.
#include <algorithm>
#include <cmath>

#include "crackfall/cascade/cracks.hpp"

namespace crackfall::internal {

void Cracks::find_cycles(std::size_t slot, const DamageState& state, const Regime& regime) {
  cycling_.clear();
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const std::size_t load = state.row_loads[row];
    const double log_range = states_.log_range(state, row, hot_spots_[slot]) + log_factors_[slot] +
                             regime.log_factor(load, member(slot));
    if (log_range > -infinity) cycling_.push_back({&loads_[load], log_range});
  }
}

std::span<const Cycling> Cracks::cycles_at(std::size_t slot, const DamageState& state,
                                           double time) {
  const Stretch& stretch = timeline_.from(time).front();
  find_cycles(slot, state, timeline_.regime(stretch));
  for (Cycling& own : cycling_) {
    own.share = stretch.shares[load_of(own)] * std::exp(stretch.rate * (time - stretch.start));
  }
  return cycling_;
}

double Cracks::rate_of(std::size_t slot, std::span<const Cycling> cycles) {
  cycle_rates_.resize(cycles.size());
  group(slot).law->rates(table_, slot, cycles, cycle_rates_.data());
  double rate = 0;
  for (std::size_t i = 0; i < cycles.size(); ++i) rate += cycles[i].share * cycle_rates_[i];
  return rate;
}

void Cracks::find_rates(std::size_t slot) {
  cycle_rates_.resize(cycling_.size());
  const DamageLaw& law = *group(slot).law;
  if (!law.traits.has_power_rate) return law.rates(table_, slot, cycling_, cycle_rates_.data());
  const double exponent = table_.values[field::exponent][slot];
  for (std::size_t i = 0; i < cycling_.size(); ++i) {
    cycle_rates_[i] =
        cycles_[load_of(cycling_[i])][slot] * fast_exp(exponent * cycling_[i].log_range);
  }
}

// Calls `body(stretch, from, length, rate)` for each part of the span until it returns false, with
// that part's cycles in `cycling_`. The rate is that of a separable crack at the stretch's start.
template <class Body>
void Cracks::walk(std::size_t slot, const Segment& span, const Body& body) {
  const Regime* known = nullptr;
  double from = span.start;
  double left = span.duration;
  for (const Stretch& stretch : timeline_.from(from)) {
    if (const Regime* regime = &timeline_.regime(stretch); regime != known) {
      find_cycles(slot, *span.state, *(known = regime));
      if (is_separable(slot)) find_rates(slot);
    }
    double rate = 0;
    for (std::size_t i = 0; i < cycling_.size(); ++i) {
      cycling_[i].share = stretch.shares[load_of(cycling_[i])];
      if (is_separable(slot)) rate += cycling_[i].share * cycle_rates_[i];
    }
    const bool is_last = left <= stretch.end - from;
    if (!body(stretch, from, is_last ? left : stretch.end - from, rate) || is_last) return;
    left -= stretch.end - from;
    from = stretch.end;
  }
}

double Cracks::spent(std::size_t slot, const Segment& span) {
  double sum = 0;
  walk(slot, span, [&](const Stretch& stretch, double from, double length, double rate) {
    if (rate > 0) sum += stretch.clock(from, length) * rate;
    return true;
  });
  return sum;
}

void Cracks::sharpen_resistance(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = progress_.sized[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    sized.resistance -= spent(slot, past[sized.segments]);
  }
  progress_.resistances[slot] = sized.resistance;
}

double Cracks::time_to_break(std::size_t slot, std::span<const Segment> past, double limit) {
  if (progress_.rates[slot] == 0 || progress_.resistances[slot] == infinity) return infinity;
  const Segment ahead = segment_after(past, *progress_.state, limit);
  if (!is_separable(slot)) {
    catch_up(slot, past);
    return grow(slot, ahead, false).time - progress_.sized[slot].overdue;
  }
  if (!progress_.has_bounds) return progress_.resistances[slot] / progress_.rates[slot];

  sharpen_resistance(slot, past);
  double resistance = progress_.resistances[slot];
  double delay = infinity;
  walk(slot, ahead, [&](const Stretch& stretch, double from, double length, double rate) {
    if (timeline_.is_steady()) progress_.rates[slot] = rate;
    if (rate == 0) return true;
    const double needed = stretch.duration(from, resistance / rate);
    if (needed <= stretch.end - from) delay = from - ahead.start + needed;
    resistance -= stretch.clock(from, length) * rate;
    return delay == infinity;
  });
  return delay;
}

double Cracks::damage_rate(std::size_t slot, double time_left) const {
  if (timeline_.is_steady()) return progress_.rates[slot] / full_resistances_[slot];
  // Where the rate changes, its mean over the time that is left.
  const double share =
      is_separable(slot) ? progress_.resistances[slot] / full_resistances_[slot] : 1;
  return std::abs(share / time_left);
}

Growth Cracks::grow(std::size_t slot, const Segment& span, bool locate) {
  Growth growth{progress_.sized[slot].size, infinity};
  walk(slot, span, [&](const Stretch& stretch, double from, double length, double) {
    const bool goes_on = stretch.end < span.start + span.duration;
    growth = group(slot).law->grow(table_, slot, growth.x, cycling_, stretch.clock(from, length),
                                   locate || goes_on);
    if (growth.time == infinity) return true;
    growth.time = from - span.start + stretch.duration(from, growth.time);
    return false;
  });
  return growth;
}

void Cracks::catch_up(std::size_t slot, std::span<const Segment> past) {
  Sized& sized = progress_.sized[slot];
  for (; sized.segments < past.size(); ++sized.segments) {
    const Segment& segment = past[sized.segments];
    if (segment.duration <= 0) continue;
    const Growth growth = grow(slot, segment, true);
    sized.size = growth.x;
    sized.overdue += std::max(0.0, segment.duration - growth.time);
  }
}

}  // namespace crackfall::internal
