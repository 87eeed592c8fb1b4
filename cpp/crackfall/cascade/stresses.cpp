#include "crackfall/cascade/stresses.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// A force this much smaller than the largest is the rounding error of a member that carries none.
constexpr double force_noise = 1e-12;
// Utilisations that differ by less are a tie.
constexpr double utilisation_tie = 1e-10;

inline double without_noise(double stress, double area, double least_force) {
  return std::abs(stress) * area < least_force ? 0.0 : stress;
}

// The greatest of each set's values, times its factor.
std::vector<double> greatest_of(std::span<const StressPoints::Set> sets,
                                std::span<const double> values) {
  std::vector<double> greatest(sets.size());
  for (std::size_t i = 0; i < sets.size(); ++i) {
    double most = -infinity;
    for (const double value : values.subspan(sets[i].first, sets[i].count))
      most = larger(most, value);
    greatest[i] = sets[i].factor * most;
  }
  return greatest;
}

}  // namespace

std::optional<int> Stresses::most_overstressed() const {
  std::optional<int> worst;
  double most = 1;
  for (std::size_t i = 0; i < utilisation.size(); ++i) {
    if (utilisation[i] <= most) continue;
    worst = static_cast<int>(i);
    most = utilisation[i] * (1 + utilisation_tie);
  }
  return worst;
}

StressGauge::StressGauge(const Model& model, const StressPoints& points,
                         const std::vector<LoadCycles>& loads)
    : points_(points),
      loads_(loads),
      has_permanent_load_(!model.permanent.nodal.empty() || !model.permanent.line.empty() ||
                          model.permanent.pull != 0),
      are_hot_spots_points_(points.is_one_a_member() &&
                            points.hot_spots().size() == points.size() &&
                            std::ranges::all_of(points.hot_spots(),
                                                [](const auto& set) { return set.factor == 1; })) {
  for (std::size_t i = 0; i < model.members.size(); ++i) {
    const Member& member = model.members[i];
    const std::size_t end = areas_.size() + points.of_member(i).count;
    areas_.resize(end, member.area);
    over_tension_.resize(end, 1 / member.tension_strength);
    over_compression_.resize(end, 1 / member.compression_strength);
    has_permanent_load_ = has_permanent_load_ || member.weight > 0;
  }
}

// Returns the least force that it kept, which is no less than `least_force`.
double StressGauge::drop_noise(std::span<double> stresses, std::span<const int> lost,
                               double least_force) const {
  for (const int member : lost) {
    const StressPoints::Set own = points_.of_member(member);
    std::fill_n(&stresses[own.first], own.count, 0.0);
  }
  return vectorised([=, stress = stresses.data(), area = areas_.data(), count = areas_.size()] {
    double largest = 0;
    CRACKFALL_SIMD_REDUCE(max : largest)
    for (std::size_t i = 0; i < count; ++i)
      largest = larger(largest, std::abs(stress[i]) * area[i]);
    const double least = larger(least_force, force_noise * largest);
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) stress[i] = without_noise(stress[i], area[i], least);
    return least;
  });
}

Stresses StressGauge::measure(const Superposition& response, std::span<const int> lost) const {
  const std::size_t count = areas_.size();
  const auto at_hot_spots = [&](std::vector<double> by_point) {
    if (are_hot_spots_points_) return by_point;
    return greatest_of(points_.hot_spots(), by_point);
  };
  Stresses result{.by_point = {std::vector(count, 0.0), std::vector(count, 0.0)}};
  double* highest = result.by_point.highest.data();
  double* lowest = result.by_point.lowest.data();
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    Extremes extremes = response.redistribution
                            ? response.redistribution->bounds(load, response.update)
                            : response.table->extremes(load, response.update);
    std::vector<double>& ranges = extremes.highest;
    vectorised([=, high = ranges.data(), low = extremes.lowest.data(), peak = loads_[load].peak] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < count; ++i) {
        highest[i] = larger(highest[i], peak * high[i]);
        lowest[i] = smaller(lowest[i], peak * low[i]);
        high[i] -= low[i];
      }
    });
    result.least_force = larger(result.least_force, drop_noise(ranges, lost, 0));
    result.ranges.push_back(at_hot_spots(std::move(ranges)));
  }
  if (has_permanent_load_) {
    const std::vector<double> permanent =
        response.table->by_point(LoadCases::permanent_pattern, response.update);
    for (std::size_t i = 0; i < count; ++i) {
      highest[i] += permanent[i];
      lowest[i] += permanent[i];
    }
  }
  drop_noise(result.by_point.highest, lost,
             drop_noise(result.by_point.lowest, lost, result.least_force));
  result.highest = at_hot_spots(result.by_point.highest);

  result.utilisation.resize(count);
  vectorised([=, utilisation = result.utilisation.data(), tension = over_tension_.data(),
              compression = over_compression_.data()] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) {
      utilisation[i] = larger(highest[i] * tension[i], -lowest[i] * compression[i]);
    }
  });
  if (!points_.is_one_a_member())
    result.utilisation = greatest_of(points_.nominal(), result.utilisation);
  return result;
}

MemberStresses StressGauge::measure(const Redistribution& redistribution, int member,
                                    double least_force) const {
  const MemberResponse response = redistribution.of(member);
  const auto clean = [&](double stress) {
    return without_noise(stress, areas_[member], least_force);
  };
  MemberStresses result;
  Interval peaks{0, 0};
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    const Interval& extremes = response.by_load[load];
    result.ranges.push_back(clean(extremes.highest - extremes.lowest));
    peaks.highest = larger(peaks.highest, loads_[load].peak * extremes.highest);
    peaks.lowest = smaller(peaks.lowest, loads_[load].peak * extremes.lowest);
  }
  result.highest = clean(response.permanent + peaks.highest);
  result.utilisation = larger(result.highest * over_tension_[member],
                              -(response.permanent + peaks.lowest) * over_compression_[member]);
  return result;
}

}  // namespace crackfall::internal
