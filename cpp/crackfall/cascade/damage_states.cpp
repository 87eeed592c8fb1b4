#include "crackfall/cascade/damage_states.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "crackfall/fatigue/rainflow.hpp"
#include "crackfall/probability/random.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// Members times positions of the loads, from which upper-bound ranges pay.
constexpr std::size_t least_size_for_bounds = 50'000;
// Keeps a bound above the exact range, whatever the rounding of each, and as a float.
constexpr double log_rounding_margin = 1e-5;
// Ends the key of an exact state, where others have upper bounds.
constexpr int exact_mark = -1;
// Of the largest range. A smaller counted cycle is rounding error.
constexpr double least_cycle = 1e-9;

bool has_long_crossings(const Model& model, const LoadCases& cases) {
  std::size_t positions = 0;
  for (std::size_t load = 0; load < cases.first_extreme; ++load)
    positions += cases.loads[load].size();
  // A bound on the largest cycle says nothing of the others that rainflow counts.
  return std::none_of(model.moving.begin(), model.moving.end(),
                      [](const MovingLoad& load) { return load.rainflow; }) &&
         positions > 4 * lane_count * cases.first_extreme &&
         positions * model.members.size() >= least_size_for_bounds;
}

}  // namespace

std::uint64_t member_hash(int member) {
  const RandomWords words = threefry({static_cast<std::uint32_t>(member), 0, 0, 0}, {});
  return (std::uint64_t{words[0]} << 32) | words[1];
}

std::size_t DamageStates::SetHash::operator()(const std::vector<int>& lost) const {
  std::uint64_t sum = 0;
  for (const int member : lost) sum += member_hash(member);
  return sum;
}

DamageStates::DamageStates(const Model& model, const Variables& variables,
                           std::vector<std::array<double, 2>> exponents, const StressSource& source,
                           Timeline timeline, std::size_t cache_bytes)
    : model_(model),
      variables_(variables),
      exponents_(std::move(exponents)),
      source_(source),
      loads_(source.loads()),
      timeline_(std::move(timeline)),
      has_long_crossings_(source.structure() != nullptr && source.points().is_one_a_member() &&
                          has_long_crossings(model, source.cases())),
      cache_(cache_bytes) {
  for (const LoadCycles& load : loads_) total_cycles_ += load.per_time;
  intact_ = analyse({}, false);
}

std::shared_ptr<const DamageState> DamageStates::state(const std::vector<int>& lost,
                                                       bool may_be_bounds) const {
  const auto make = [&] { return analyse(lost, may_be_bounds && has_long_crossings_); };
  if (may_be_bounds || !has_long_crossings_) return cache_.get(lost, make);
  std::vector<int> key = lost;
  key.push_back(exact_mark);
  return cache_.get(key, make);
}

DamageState DamageStates::analyse(std::span<const int> lost, bool may_be_bounds) const {
  interruption_point();
  std::optional<StressSource::Found> found = source_.find(lost, may_be_bounds);
  if (!found) return {.collapsed = true};
  Stresses& stresses = found->stresses;
  std::optional<Superposition>& response = found->response;
  Redistribution* redistribution =
      response && response->redistribution ? &*response->redistribution : nullptr;
  const bool has_bounds = redistribution != nullptr;
  for (int i = 0; has_bounds && i < std::ssize(stresses.utilisation); ++i) {
    if (stresses.utilisation[i] <= 1) continue;
    stresses.utilisation[i] =
        source_.gauge().measure(*redistribution, i, stresses.least_force).utilisation;
  }

  DamageState state{.overloaded = stresses.most_overstressed().value_or(DamageState::none)};
  if (state.overloaded != DamageState::none) return state;
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    add_row(state, load, stresses);
    if (response && loads_[load].rainflow) add_lesser_cycles(state, *response, stresses);
  }
  map_in_place(state.log_ranges, [margin = has_bounds ? log_rounding_margin : 0](double range) {
    return fast_log(range) + margin;
  });
  add_equivalents(state);
  if (!model_.extreme.empty()) {
    state.key.assign(lost.begin(), lost.end());
    state.capacities = std::vector<DamageState::Capacity>(model_.extreme.size());
    for (std::size_t k = 0; k < model_.extreme.size(); ++k)
      state.capacities[k].least = source_.least_capacity(*found, lost, k);
  }
  if (has_bounds) {
    const std::vector<double> bounds = std::exchange(state.log_ranges, {});
    state.bounds = std::make_unique<DamageState::RangeBounds>(
        DamageState::RangeBounds{std::move(*redistribution),
                                 stresses.least_force,
                                 {bounds.begin(), bounds.end()},
                                 SparseMemo(bounds.size())});
  }
  return state;
}

double DamageStates::capacity(const DamageState& state, std::size_t extreme) const {
  std::atomic<double>& exact = state.capacities[extreme].exact;
  if (exact.load(std::memory_order_relaxed) == DamageState::Capacity::unknown)
    exact.store(source_.capacity(state.key, extreme), std::memory_order_relaxed);
  return exact.load(std::memory_order_relaxed);
}

double DamageStates::sharpened(DamageState::RangeBounds& bounds, std::size_t row,
                               HotSpotIndex index) const {
  const std::size_t hot_spots = variables_.hot_spots().size();
  const std::size_t column = number(index);
  const CrackingHotSpot& hot_spot = variables_.hot_spot(index);
  if (double{bounds.upper_bounds[row * hot_spots + column]} == -infinity) return -infinity;
  const std::atomic<double>& exact = bounds.exact[row * hot_spots + column];
  if (exact.load(std::memory_order_relaxed) == SparseMemo::unknown) {
    const MemberStresses found =
        source_.gauge().measure(bounds.redistribution, hot_spot.member, bounds.least_force);
    const double factor = source_.points().hot_spots()[hot_spot.place].factor;
    for (std::size_t load = 0; load < loads_.size(); ++load) {  // Without rainflow, rows are loads.
      bounds.exact[load * hot_spots + column].store(
          fast_log(hot_spot_range(hot_spot, factor * found.ranges[load], found.highest)),
          std::memory_order_relaxed);
    }
  }
  return exact.load(std::memory_order_relaxed);
}

double DamageStates::hot_spot_range(const CrackingHotSpot& hot_spot, double range,
                                    double highest) const {
  const Detail& detail = model_.details[hot_spot.detail];
  return detail.needs_tension && highest <= 0
             ? 0
             : detail.scf * model_.hot_spots[hot_spot.place].scf * range;
}

void DamageStates::add_row(DamageState& state, std::size_t load, const Stresses& stresses) const {
  const std::vector<CrackingHotSpot>& hot_spots = variables_.hot_spots();
  state.row_loads.push_back(load);
  state.log_ranges.resize(state.row_loads.size() * hot_spots.size());
  double* row = state.log_ranges.data() + state.log_ranges.size() - hot_spots.size();
  for (std::size_t c = 0; c < hot_spots.size(); ++c) {
    const int place = hot_spots[c].place;
    row[c] = hot_spot_range(hot_spots[c], stresses.ranges[load][place], stresses.highest[place]);
  }
}

// Those of the last row's load. Each is the largest of its rank among a hot spot's points.
void DamageStates::add_lesser_cycles(DamageState& state, const Superposition& response,
                                     const Stresses& stresses) const {
  const std::vector<CrackingHotSpot>& hot_spots = variables_.hot_spots();
  const std::size_t first_row = state.row_loads.size() - 1;
  const std::size_t load = state.row_loads.back();
  for (std::size_t c = 0; c < hot_spots.size(); ++c) {
    if (state.log_ranges[first_row * hot_spots.size() + c] == 0) continue;
    const int place = hot_spots[c].place;
    const auto [first, count, factor] = source_.points().hot_spots()[place];
    const double least = least_cycle * stresses.ranges[load][place] / factor;
    for (std::size_t point = first; point < first + count; ++point) {
      const std::vector<double> cycles = repeated_rainflow(source_.cases().loads[load].superpose(
          response.table->by_pattern(point, response.update)));
      for (std::size_t row = 1; row < cycles.size() && cycles[row] > least; ++row) {
        state.row_loads.resize(std::max(state.row_loads.size(), first_row + row + 1), load);
        state.log_ranges.resize(state.row_loads.size() * hot_spots.size());
        double& range = state.log_ranges[(first_row + row) * hot_spots.size() + c];
        range = larger(range,
                       hot_spot_range(hot_spots[c], factor * cycles[row], stresses.highest[place]));
      }
    }
  }
}

// ln(sum of n S^m) is convex in m. So a range that covers it at both ends of the interval of m
// covers it in between.
void DamageStates::add_equivalents(DamageState& state) const {
  const std::size_t hot_spots = variables_.hot_spots().size();
  if (state.row_loads.size() == 1 && !loads_[0].has_spectrum() && timeline_.log_severity(0) == 0) {
    state.log_equivalents.assign(state.log_ranges.begin(), state.log_ranges.end());
    return;
  }
  state.log_equivalents.assign(hot_spots, -std::numeric_limits<float>::infinity());
  for (std::size_t g = 0; g < exponents_.size(); ++g) {
    const Group& group = variables_.groups()[g];
    for (const double m : exponents_[g]) {
      std::vector<double> sums(group.size);
      for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
        const LoadCycles& load = loads_[state.row_loads[row]];
        vectorised([m, sum = sums.data(), count = group.size,
                    ranges = &state.log_ranges[row * hot_spots + group.first],
                    share = load.per_time / total_cycles_ * load.moment(m) *
                            std::exp(m * timeline_.log_severity(state.row_loads[row]))] {
          CRACKFALL_SIMD
          for (std::size_t i = 0; i < count; ++i) sum[i] += share * fast_exp(m * ranges[i]);
        });
      }
      map_in_place(sums, [m](double sum) { return fast_log(sum) / m; });
      for (std::size_t i = 0; i < group.size; ++i) {
        float& equivalent = state.log_equivalents[group.first + i];
        equivalent = larger(equivalent, static_cast<float>(sums[i]));
      }
    }
  }
}

}  // namespace crackfall::internal
