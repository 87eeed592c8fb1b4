#include "crackfall/cascade/cracks.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <stdexcept>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// The latest delay that ties with this one.
double with_ties(double delay, double now) { return delay + 1e-10 * (now + delay); }

double least_delay(std::span<const double> delays) {
  // No delay is negative, so -1 can stand for NaN, which a vector minimum would lose.
  const double least = vectorised([values = delays.data(), count = delays.size()] {
    double found = infinity;
#pragma omp simd reduction(min : found)
    for (std::size_t i = 0; i < count; ++i) found = smaller(found, values[i] >= 0 ? values[i] : -1);
    return found;
  });
  if (least < 0) throw std::range_error("a crack's life is not a number");
  return least;
}

// Calls `body(first, count)` for each run of items whose cracks are of one group.
template <class GroupOf, class Body>
void for_each_run(std::size_t items, const GroupOf& group_of, const Body& body) {
  for (std::size_t first = 0, end = 1; first < items; first = end++) {
    while (end < items && group_of(end) == group_of(first)) ++end;
    body(first, end - first);
  }
}

// Short loops run on to a whole vector, since a scalar remainder costs more. Arrays leave room.
constexpr std::size_t vector_size = 8;
constexpr std::size_t whole_vectors(std::size_t count) {
  return (count + vector_size - 1) / vector_size * vector_size;
}

}  // namespace

Cracks::Cracks(const Model& model, const Variables& variables, const DamageStates& states)
    : model_(model), variables_(variables), states_(states), loads_(states.loads()) {
  const std::size_t room = variables.cracks().size() + vector_size;
  cracks_.resize(room);
  sized_.resize(room);
  for (auto& values : values_) values.resize(room);
  for (auto& values : scratch_) values.resize(room);
  for (auto* values : {&log_factors_, &full_budgets_, &budgets_, &rates_}) values->resize(room);
  for (const LoadCycles& load : loads_) {
    cycles_.emplace_back(room, load.per_time);
    has_unbounded_ranges_ = has_unbounded_ranges_ || load.is_weibull();
  }
}

void Cracks::start(const Sample& sample) {
  sample_ = &sample;
  size_ = 0;
  is_loose_ = false;
}

void Cracks::save(Snapshot& snapshot) const {
  snapshot.budgets.assign(budgets_.data(), budgets_.data() + size_);
  snapshot.sized.assign(sized_.data(), sized_.data() + size_);
  snapshot.is_loose = is_loose_;
}

void Cracks::restore(const Snapshot& snapshot) {
  size_ = snapshot.budgets.size();
  is_loose_ = snapshot.is_loose;
  std::copy(snapshot.budgets.begin(), snapshot.budgets.end(), budgets_.begin());
  std::copy(snapshot.sized.begin(), snapshot.sized.end(), sized_.begin());
}

bool Cracks::is_staged(std::size_t slot) const {
  if (!variables_.is_staged()) return false;
  const Detail& detail = model_.details[variables_.cracks()[cracks_[slot]].detail];
  return detail.threshold || detail.stage_a;
}

bool Cracks::grows(std::size_t slot) const {
  const auto is_positive = [&](std::size_t f) { return !(values_[f][slot] <= 0); };
  return is_positive(field::C) && is_positive(field::m) && is_positive(field::a0) &&
         (!variables_.is_staged() ||
          !model_.details[variables_.cracks()[cracks_[slot]].detail].stage_a ||
          (is_positive(field::slow_C) && is_positive(field::slow_m)));
}

void Cracks::follow(std::span<const int> cracks) {
  const std::size_t start = size_;
  size_ += cracks.size();
  std::copy(cracks.begin(), cracks.end(), &cracks_[start]);
  for_each_run(
      cracks.size(), [&](std::size_t i) { return variables_.cracks()[cracks[i]].group; },
      [&](std::size_t first, std::size_t count) {
        ByField<double*> out{};
        for (std::size_t f = 0; f < field::count; ++f) out[f] = &values_[f][start + first];
        variables_.values(*sample_, cracks.subspan(first, count), out);
      });

  vectorised([out = &log_factors_[start], factors = &values_[field::model_factor][start],
              scale = sample_->scale, count = whole_vectors(cracks.size())] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = fast_log(std::abs(scale * factors[i]));
  });
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    if (!loads_[load].has_spectrum()) continue;
    for (std::size_t slot = start; slot < size_; ++slot) {
      const double m = std::max(values_[field::m][slot], 0.0);
      cycles_[load][slot] = loads_[load].per_time * loads_[load].moment(m);
    }
  }
  new_slots_.resize(cracks.size());
  std::iota(new_slots_.begin(), new_slots_.end(), static_cast<int>(start));
  set_budgets(new_slots_, 0);
}

// Leaves m, the critical ln a and the critical ln k in scratch_[1...3].
void Cracks::gather_paths(std::span<const int> slots) {
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const CrackPath& along = path(slots[i]);
    scratch_[1][i] = values_[field::m][slots[i]];
    scratch_[2][i] = along.critical_x();
    scratch_[3][i] = along.critical_log_k();
  }
}

void Cracks::set_budgets(std::span<const int> slots, std::size_t segments) {
  gather_paths(slots);
  for (std::size_t i = 0; i < slots.size(); ++i) scratch_[0][i] = values_[field::a0][slots[i]];
  vectorised([x = scratch_[0].data(), m = scratch_[1].data(), critical = scratch_[2].data(),
              log_k = scratch_[3].data(), count = whole_vectors(slots.size())] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      x[i] = fast_log(larger(0.0, x[i]));
      log_k[i] = constant_factor_integral(x[i], critical[i], log_k[i], m[i]);
    }
  });
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const auto slot = static_cast<std::size_t>(slots[i]);
    const double x = scratch_[0][i];
    double budget = infinity;
    if (grows(slot) && x != -infinity) {
      const CrackPath& along = path(slot);
      const double integral =
          along.has_constant_factor() ? scratch_[3][i] : along.integral(x, scratch_[1][i]);
      budget = integral / values_[field::C][slot];
    }
    sized_[slot] = {x, segments, 0, budget};
    full_budgets_[slot] = budgets_[slot] = budget;
  }
}

void Cracks::load(const DamageState& state, std::size_t first) {
  state_ = &state;
  is_loose_ = is_loose_ || state.loose;
  const std::size_t count = size_ - first;
  double* ranges = scratch_[0].data();
  std::fill_n(&rates_[first], whole_vectors(count), 0.0);
  for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
    const auto gather = [=, cracks = &cracks_[first],
                         start = row * variables_.cracks().size()](const auto& by_crack) {
      for (std::size_t i = 0; i < count; ++i) ranges[i] = by_crack[start + cracks[i]];
    };
    state.loose ? gather(state.loose->upper_bounds) : gather(state.log_ranges);
    vectorised([=, rates = &rates_[first], m = &values_[field::m][first],
                factors = &log_factors_[first], cycles = &cycles_[state.row_loads[row]][first],
                padded = whole_vectors(count)] {
#pragma omp simd
      for (std::size_t i = 0; i < padded; ++i) {
        const double rate = cycles[i] * fast_exp(m[i] * (ranges[i] + factors[i]));
        rates[i] += m[i] <= 0 ? 0.0 : rate;
      }
    });
  }
}

void Cracks::spend(double duration, std::size_t first) {
  vectorised([=, budgets = &budgets_[first], rates = &rates_[first],
              count = whole_vectors(size_ - first)] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) budgets[i] -= duration * rates[i];
  });
}

Break Cracks::next_break(std::span<const Segment> past, double now, double limit) {
  // Mostly nothing breaks, and that can be seen without a division.
  const bool all_last = vectorised([reach = limit * (1 + 1e-9), budgets = budgets_.data(),
                                    rates = rates_.data(), count = size_] {
    std::int64_t doubts = 0;
#pragma omp simd reduction(| : doubts)
    for (std::size_t i = 0; i < count; ++i) doubts |= budgets[i] > reach * rates[i] ? 0 : 1;
    return doubts == 0;
  });
  if (all_last) return {};

  double* delays = scratch_[0].data();
  vectorised([=, budgets = budgets_.data(), rates = rates_.data(), count = whole_vectors(size_)] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      const double delay = larger(0.0, budgets[i]) / rates[i];
      delays[i] = rates[i] == 0 ? infinity : delay;
    }
  });
  if (variables_.is_staged() || is_loose_) sharpen_delays(delays, past, now, limit);

  Break next{.delay = least_delay({delays, size_})};
  if (next.delay > limit || next.delay == infinity) return {};
  const double latest = with_ties(next.delay, now);
  for (std::size_t slot = 0; slot < size_; ++slot) {
    if (delays[slot] <= latest &&
        (next.member == DamageState::none || member(slot) < next.member)) {
      next.member = member(slot);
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
    if (is_loose_ || is_staged(slot)) delays[slot] = larger(0.0, time_to_break(slot, past, reach));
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
  gather_paths(slots);
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const auto slot = static_cast<std::size_t>(slots[i]);
    if (is_loose_ && budgets_[slot] < infinity && !is_staged(slot)) sharpen_budget(slot, past);
    scratch_[0][i] = larger(0.0, budgets_[slot]) * values_[field::C][slot];
  }
  vectorised([integrals = scratch_[0].data(), m = scratch_[1].data(), critical = scratch_[2].data(),
              log_k = scratch_[3].data(), count = whole_vectors(slots.size())] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      log_k[i] = constant_factor_position(integrals[i], critical[i], log_k[i], m[i]);
    }
  });
  for (std::size_t i = 0; i < slots.size(); ++i) {
    const auto slot = static_cast<std::size_t>(slots[i]);
    Sized& sized = sized_[slot];
    if (budgets_[slot] < infinity && is_staged(slot)) {
      catch_up(slot, past);
    } else if (budgets_[slot] < infinity) {
      const CrackPath& along = path(slot);
      sized.x = std::max(sized.x, along.has_constant_factor()
                                      ? scratch_[3][i]
                                      : along.position(scratch_[0][i], scratch_[1][i], sized.x));
    }
    out[i] = sized.x;
  }
}

void Cracks::renew(std::span<const int> slots, std::span<const Segment> past, double* sizes) {
  const auto group_of = [&](std::size_t i) { return variables_.cracks()[cracks_[slots[i]]].group; };
  for_each_run(slots.size(), group_of, [&](std::size_t first, std::size_t count) {
    variables_.groups()[group_of(first)].marginals[field::a0].transform({sizes + first, count});
  });
  for (std::size_t i = 0; i < slots.size(); ++i) values_[field::a0][slots[i]] = sizes[i];
  set_budgets(slots, past.size());
}

}  // namespace crackfall::internal
