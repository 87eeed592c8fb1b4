#include "crackfall/structure/redistribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

Redistribution::Redistribution(const IntactResponses& intact, std::vector<int> lost,
                               const Eigensystem& pivots)
    : intact_(&intact), lost_(std::move(lost)), modes_(pivots.vectors), amplitudes_(modes_) {
  const std::size_t rank = lost_.size();
  for (std::size_t mode = 0; mode < rank; ++mode) {
    for (std::size_t j = 0; j < rank; ++j) {
      amplitudes_[mode * rank + j] *= intact.root_energy_per_stress(lost_[j]) / pivots.values[mode];
    }
  }
}

Extremes Redistribution::bounds(std::size_t load, const Update& update) const {
  Extremes bounds = intact_->extremes(load);
  const std::vector<Interval> swings = intact_->extremes(load, lost_, amplitudes_);
  for (std::size_t mode = 0; mode < update.size(); ++mode) {
    const Interval swing = swings[mode];
    vectorised([middle = (swing.highest + swing.lowest) / 2,
                radius = (swing.highest - swing.lowest) / 2, shape = update[mode].by_point.data(),
                highest = bounds.highest.data(), lowest = bounds.lowest.data(),
                count = bounds.highest.size()] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < count; ++i) {
        highest[i] += middle * shape[i] + radius * std::abs(shape[i]);
        lowest[i] += middle * shape[i] - radius * std::abs(shape[i]);
      }
    });
  }
  return bounds;
}

MemberResponse Redistribution::of(int member) const {
  const std::size_t rank = lost_.size();
  std::vector<double> stresses(rank);
  for (std::size_t j = 0; j < rank; ++j) stresses[j] = intact_->column(lost_[j])->stresses[member];

  std::vector<int> members(rank + 1, member);
  std::copy(lost_.begin(), lost_.end(), members.begin());
  std::vector<double> weights(rank + 1);
  weights[rank] = 1;
  for (std::size_t mode = 0; mode < rank; ++mode) {
    const double shape =
        std::inner_product(stresses.begin(), stresses.end(), &modes_[mode * rank], 0.0);
    for (std::size_t j = 0; j < rank; ++j) weights[j] += shape * amplitudes_[mode * rank + j];
  }

  MemberResponse response;
  for (std::size_t j = 0; j <= rank; ++j) {
    response.permanent +=
        weights[j] * intact_->table().stress(members[j], LoadCases::permanent_pattern, {});
  }
  for (std::size_t load = 0; load < intact_->loads(); ++load) {
    response.by_load.push_back(intact_->extremes(load, members, weights)[0]);
  }
  return response;
}

}  // namespace crackfall::internal
