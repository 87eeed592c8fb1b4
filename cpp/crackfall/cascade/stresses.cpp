#include "crackfall/cascade/stresses.hpp"

#include <cmath>
#include <utility>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// A force this much smaller than the largest is the rounding error of a member that carries none.
constexpr double force_noise = 1e-12;

inline double without_noise(double stress, double area, double least_force) {
  return std::abs(stress) * area < least_force ? 0.0 : stress;
}

// Returns the least force that it kept, which is no less than `least_force`.
double drop_noise(std::span<double> stresses, std::span<const double> areas,
                  std::span<const int> lost, double least_force) {
  for (const int member : lost) stresses[member] = 0;
  return vectorised([=, stress = stresses.data(), area = areas.data(), count = areas.size()] {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (std::size_t i = 0; i < count; ++i)
      largest = larger(largest, std::abs(stress[i]) * area[i]);
    const double least = larger(least_force, force_noise * largest);
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) stress[i] = without_noise(stress[i], area[i], least);
    return least;
  });
}

}  // namespace

StressGauge::StressGauge(const Model& model, const std::vector<LoadCycles>& loads)
    : loads_(loads),
      has_permanent_load_(!model.permanent.nodal.empty() || model.permanent.pull != 0) {
  for (const Member& member : model.members) {
    areas_.push_back(member.area);
    over_tension_.push_back(1 / member.tension_strength);
    over_compression_.push_back(1 / member.compression_strength);
  }
}

Stresses StressGauge::measure(const Response& response, std::span<const int> lost,
                              bool loosely) const {
  const std::size_t count = areas_.size();
  Stresses result{{}, std::vector(count, 0.0), std::vector(count, 0.0), std::vector(count, 0.0)};
  double* highest = result.highest.data();
  double* lowest = result.lowest.data();
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    Extremes extremes = loosely && response.redistribution
                            ? response.redistribution->bounds(load, response.update)
                            : response.table->extremes(load, response.update);
    std::vector<double>& ranges = result.ranges.emplace_back(std::move(extremes.highest));
    vectorised([=, high = ranges.data(), low = extremes.lowest.data(), peak = loads_[load].peak] {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) {
        highest[i] = larger(highest[i], peak * high[i]);
        lowest[i] = smaller(lowest[i], peak * low[i]);
        high[i] -= low[i];
      }
    });
    result.least_force = larger(result.least_force, drop_noise(ranges, areas_, lost, 0));
  }
  for (std::size_t i = 0; i < count && has_permanent_load_; ++i) {
    const double stress = response.table->stress(i, LoadCases::permanent_pattern, response.update);
    highest[i] += stress;
    lowest[i] += stress;
  }
  drop_noise(result.highest, areas_, lost,
             drop_noise(result.lowest, areas_, lost, result.least_force));
  vectorised([=, utilisation = result.utilisation.data(), tension = over_tension_.data(),
              compression = over_compression_.data()] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
      utilisation[i] = larger(highest[i] * tension[i], -lowest[i] * compression[i]);
    }
  });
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
