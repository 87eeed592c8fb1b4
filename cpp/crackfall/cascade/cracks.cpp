#include "crackfall/cascade/cracks.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

double least_delay(std::span<const double> delays) {
  // No delay is negative, so -1 can stand for NaN, which a vector minimum would lose.
  const double least = vectorised([values = delays.data(), count = delays.size()] {
    double found = infinity;
    CRACKFALL_SIMD_REDUCE(min : found)
    for (std::size_t i = 0; i < count; ++i) found = smaller(found, values[i] >= 0 ? values[i] : -1);
    return found;
  });
  if (least < 0) throw InputError(life_overflows);
  return least;
}

}  // namespace

Cracks::Cracks(const Variables& variables, const DamageStates& states)
    : variables_(variables),
      states_(states),
      loads_(states.loads()),
      timeline_(states.timeline()),
      cycles_(loads_.size()) {
  make_room(0);
}

void Cracks::make_room(std::size_t slots) {
  const std::size_t room = slots + vector_size;
  if (progress_.sized.size() < room) {
    progress_.sized.resize(room);
    for (auto* values : {&progress_.resistances, &progress_.rates}) values->resize(room);
  }
  if (hot_spots_.size() >= room) return;
  hot_spots_.resize(room);
  table_.details.resize(room);
  for (auto& values : table_.values) values.resize(room);
  for (auto& values : table_.scratch) values.resize(room);
  for (auto& values : scratch_) values.resize(room);
  for (auto* values : {&log_factors_, &full_resistances_}) values->resize(room);
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    cycles_[load].resize(room, loads_[load].per_time);
  }
}

void Cracks::start(double scale, double horizon) {
  scale_ = scale;
  size_ = 0;
  progress_.has_bounds = !timeline_.is_steady() || !variables_.has_power_rates();
  if (std::exchange(horizon_, horizon) != horizon) most_shares_ = timeline_.most_shares(horizon);
}

// Calls `body(group, first, slots)` for each run of `slots` that is of one group.
template <class Body>
void Cracks::for_each_group(std::span<const int> slots, const Body& body) const {
  for (std::size_t first = 0, end = 1; first < slots.size(); first = end++) {
    const Group& common = group(slots[first]);
    const auto is_in_it = [&](int slot) {
      return number(hot_spots_[slot]) - common.first < common.size;
    };
    while (end < slots.size() && is_in_it(slots[end])) ++end;
    body(common, first, slots.subspan(first, end - first));
  }
}

std::span<const int> Cracks::add_slots(std::span<const HotSpotIndex> hot_spots) {
  make_room(size_ + hot_spots.size());
  new_slots_.resize(hot_spots.size());
  std::iota(new_slots_.begin(), new_slots_.end(), static_cast<int>(size_));
  for (const HotSpotIndex hot_spot : hot_spots) {
    table_.details[size_] = variables_.hot_spot(hot_spot).detail;
    hot_spots_[size_++] = hot_spot;
  }
  return new_slots_;
}

ByField<double*> Cracks::columns_from(std::size_t slot) {
  ByField<double*> columns{};
  for (std::size_t f = 0; f < field::count; ++f) columns[f] = &table_.values[f][slot];
  return columns;
}

void Cracks::activate(std::span<const HotSpotIndex> hot_spots, const Sample& sample) {
  const std::span<const int> added = add_slots(hot_spots);
  for_each_group(added, [&](const Group&, std::size_t first, std::span<const int> slots) {
    variables_.values(sample, hot_spots.subspan(first, slots.size()), columns_from(slots[0]));
  });
  prepare(added);
}

void Cracks::activate(std::span<const HotSpotIndex> hot_spots,
                      const ByField<std::vector<double>>& images) {
  const std::span<const int> added = add_slots(hot_spots);
  for_each_group(added, [&](const Group& common, std::size_t first, std::span<const int> slots) {
    const ByField<double*> columns = columns_from(slots[0]);
    for (std::size_t f = 0; f < field::count; ++f) {
      if (common.families[f] != Group::fixed)
        std::copy_n(&images[f][first], slots.size(), columns[f]);
    }
    variables_.transform(common, columns, slots.size());
  });
  prepare(added);
}

void Cracks::prepare(std::span<const int> new_slots) {
  const std::size_t start = size_ - new_slots.size();
  vectorised([out = &log_factors_[start], factors = &table_.values[field::stress_factor][start],
              scale = scale_, count = whole_vectors(new_slots.size())] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) out[i] = fast_log(std::abs(scale * factors[i]));
  });
  find_moments(start, size_);
  set_resistances(new_slots, 0);
}

void Cracks::find_moments(std::size_t first, std::size_t end) {
  const std::vector<double>& exponents = table_.values[field::exponent];
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    if (!loads_[load].has_spectrum()) continue;
    for (std::size_t slot = first; slot < end; ++slot) {
      cycles_[load][slot] =
          slot > first && exponents[slot] == exponents[slot - 1]
              ? cycles_[load][slot - 1]
              : loads_[load].per_time * loads_[load].moment(std::max(exponents[slot], 0.0));
    }
  }
}

void Cracks::copy(const Cracks& other, std::span<const int> slots) {
  start(other.scale_, other.horizon_);
  progress_.sized.clear();  // So that copies of it are no larger than they need be.
  make_room(size_ = slots.size());
  const auto gather = [&](auto& to, const auto& from) {
    for (std::size_t i = 0; i < slots.size(); ++i) to[i] = from[slots[i]];
  };
  gather(hot_spots_, other.hot_spots_);
  gather(table_.details, other.table_.details);
  for (std::size_t f = 0; f < variables_.fields_in_use(); ++f) {
    gather(table_.values[f], other.table_.values[f]);
  }
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    if (loads_[load].has_spectrum()) gather(cycles_[load], other.cycles_[load]);
  }
  gather(log_factors_, other.log_factors_);
  gather(full_resistances_, other.full_resistances_);
  gather(progress_.resistances, other.progress_.resistances);
  gather(progress_.sized, other.progress_.sized);
  progress_.has_bounds = other.progress_.has_bounds;
}

void Cracks::set_resistances(std::span<const int> slots, std::size_t segments) {
  auto& sizes = scratch_[0];
  auto& resistances = scratch_[1];
  for_each_group(slots, [&](const Group& common, std::size_t, std::span<const int> run) {
    common.law->start(table_, run, sizes.data(), resistances.data());
    for (std::size_t i = 0; i < run.size(); ++i) {
      progress_.sized[run[i]] = {sizes[i], segments, 0, resistances[i]};
      full_resistances_[run[i]] = progress_.resistances[run[i]] = resistances[i];
    }
  });
}

void Cracks::load(const DamageState& state, std::size_t first) {
  progress_.state = &state;
  progress_.has_bounds = progress_.has_bounds || state.bounds;
  const std::size_t count = size_ - first;
  double* ranges = scratch_[0].data();
  std::fill_n(&progress_.rates[first], whole_vectors(count), 0.0);
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const auto gather = [=, hot_spots = &hot_spots_[first],
                         start = row * variables_.hot_spots().size()](const auto& all) {
      for (std::size_t i = 0; i < count; ++i) ranges[i] = all[start + number(hot_spots[i])];
    };
    state.bounds ? gather(state.bounds->upper_bounds) : gather(state.log_ranges);
    vectorised([=, rates = &progress_.rates[first], m = &table_.values[field::exponent][first],
                factors = &log_factors_[first], cycles = &cycles_[state.row_loads[row]][first],
                share = most_shares_[state.row_loads[row]],
                severity = timeline_.log_severity(state.row_loads[row]),
                padded = whole_vectors(count)] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < padded; ++i) {
        const double rate =
            share * cycles[i] * fast_exp(m[i] * (ranges[i] + factors[i] + severity));
        rates[i] += m[i] <= 0 ? 0.0 : rate;
      }
    });
  }
}

void Cracks::spend(double duration, std::size_t first) {
  vectorised([=, resistances = &progress_.resistances[first], rates = &progress_.rates[first],
              count = whole_vectors(size_ - first)] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) resistances[i] -= duration * rates[i];
  });
}

std::size_t Cracks::next_doubt(std::size_t first, double limit) const {
  while (first < size_ && !may_break(first, limit)) ++first;
  return first;
}

Break Cracks::next_break(std::span<const Segment> past, double now, double limit) {
  // Mostly nothing breaks, and that can be seen without a division.
  const bool all_last =
      vectorised([reach = limit * limit_slack, resistances = progress_.resistances.data(),
                  rates = progress_.rates.data(), count = size_] {
        std::int64_t doubts = 0;
        CRACKFALL_SIMD_REDUCE(| : doubts)
        for (std::size_t i = 0; i < count; ++i) doubts |= resistances[i] > reach * rates[i] ? 0 : 1;
        return doubts == 0;
      });
  if (all_last) return {};

  double* delays = scratch_[0].data();
  vectorised([=, resistances = progress_.resistances.data(), rates = progress_.rates.data(),
              count = whole_vectors(size_)] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) {
      const double delay = larger(0.0, resistances[i]) / rates[i];
      delays[i] = rates[i] == 0 ? infinity : delay;
    }
  });
  if (!variables_.is_separable() || progress_.has_bounds) sharpen_delays(delays, past, now, limit);

  Break next{.delay = least_delay({delays, size_})};
  if (next.delay > limit || next.delay == infinity) return {};
  const double latest = with_ties(next.delay, now);
  for (std::size_t slot = 0; slot < size_; ++slot) {
    if (delays[slot] <= latest &&
        (next.hot_spot == nullptr || place(slot) < next.hot_spot->place)) {
      next.hot_spot = &variables_.hot_spot(hot_spots_[slot]);
    }
  }
  return next;
}

// Replaces each lower bound that could come first by the true delay. The likeliest go first, so
// that their times can dismiss the others.
void Cracks::sharpen_delays(double* delays, std::span<const Segment> past, double now,
                            double limit) {
  double reach = with_ties(limit, now);
  const auto is_contender = [&](double delay) { return delay <= reach && delay < infinity; };
  const auto sharpen = [&](std::size_t slot) {
    if (progress_.has_bounds || !is_separable(slot))
      delays[slot] = larger(0.0, time_to_break(slot, past, reach));
    reach = std::min(reach, with_ties(delays[slot], now));
  };
  const double least = least_delay({delays, size_});
  if (!is_contender(least)) return;
  const auto likeliest =
      static_cast<std::size_t>(std::find(delays, delays + size_, least) - delays);
  sharpen(likeliest);
  contenders_.clear();
  for (std::size_t slot = 0; slot < size_; ++slot) {
    if (is_contender(delays[slot]) && slot != likeliest)
      contenders_.emplace_back(delays[slot], slot);
  }
  std::sort(contenders_.begin(), contenders_.end());
  for (const auto& [bound, slot] : contenders_) {
    if (!is_contender(bound)) break;
    sharpen(slot);
  }
}

void Cracks::log_sizes(std::span<const int> slots, std::span<const Segment> past, double* out) {
  auto& sizes = scratch_[0];
  auto& resistances = scratch_[1];
  for_each_group(slots, [&](const Group& common, std::size_t first, std::span<const int> run) {
    for (std::size_t i = 0; i < run.size(); ++i) {
      const auto slot = static_cast<std::size_t>(run[i]);
      if (progress_.resistances[slot] < infinity && !is_separable(slot)) {
        catch_up(slot, past);
      } else if (progress_.resistances[slot] < infinity && progress_.has_bounds) {
        sharpen_resistance(slot, past);
      }
      sizes[i] = progress_.sized[slot].size;
      resistances[i] = progress_.resistances[slot];
    }
    common.law->locate(table_, run, resistances.data(), sizes.data());
    for (std::size_t i = 0; i < run.size(); ++i) {
      out[first + i] = progress_.sized[run[i]].size = sizes[i];
    }
  });
}

void Cracks::strengths(std::span<const int> slots, double duration, double* out) {
  auto& sizes = scratch_[0];
  auto& resistances = scratch_[1];
  for_each_group(slots, [&](const Group& common, std::size_t first, std::span<const int> run) {
    for (std::size_t i = 0; i < run.size(); ++i) {
      sizes[i] = progress_.sized[run[i]].size;
      resistances[i] = progress_.resistances[run[i]];
    }
    common.law->strengths(table_, run, sizes.data(), resistances.data(),
                          timeline_.exposure(0, duration, 0) * states_.total_cycles(), out + first);
    for (std::size_t i = 0; i < run.size(); ++i) {
      out[first + i] =
          log_factors_[run[i]] == -infinity ? infinity : out[first + i] - log_factors_[run[i]];
    }
  });
}

void Cracks::renew(std::span<const int> slots, std::span<const Segment> past,
                   ByField<std::vector<double>>& images, bool renews_all) {
  for_each_group(slots, [&](const Group& common, std::size_t first, std::span<const int> run) {
    ByField<double*> columns{};
    for (std::size_t f = 0; f < variables_.fields_in_use(); ++f) columns[f] = &images[f][first];
    if (renews_all) variables_.transform(common, columns, run.size());
    for (std::size_t f = 0; f < variables_.fields_in_use(); ++f) {
      if (!renews_all && !common.is_renewed(f, false)) continue;
      if (!renews_all) common.marginals[f].transform({columns[f], run.size()});
      for (std::size_t i = 0; i < run.size(); ++i) table_.values[f][run[i]] = columns[f][i];
    }
  });
  for (std::size_t i = 0; i < slots.size() && renews_all; ++i) {
    const auto slot = static_cast<std::size_t>(slots[i]);
    log_factors_[slot] = fast_log(std::abs(scale_ * table_.values[field::stress_factor][slot]));
    find_moments(slot, slot + 1);
  }
  set_resistances(slots, past.size());
}

}  // namespace crackfall::internal
