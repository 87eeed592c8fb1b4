#include "crackfall/structure/redistribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

Redistribution::Redistribution(const IntactTruss& intact, std::vector<int> lost, Eigensystem pivots)
    : intact_(&intact), lost_(std::move(lost)), pivots_(std::move(pivots)) {}

double Redistribution::amplitude(std::size_t mode, std::size_t lost) const {
  return pivots_.vectors[mode * lost_.size() + lost] / pivots_.values[mode] *
         intact_->root_energy_per_stress(lost_[lost]);
}

Extremes Redistribution::bounds(std::size_t load, const Update& update) const {
  Extremes bounds = intact_->extremes(load);
  std::vector<double> weights(lost_.size());
  for (std::size_t mode = 0; mode < update.size(); ++mode) {
    for (std::size_t j = 0; j < lost_.size(); ++j) weights[j] = amplitude(mode, j);
    const Interval swing = intact_->extremes(load, lost_, weights);
    vectorised([middle = (swing.highest + swing.lowest) / 2,
                radius = (swing.highest - swing.lowest) / 2, shape = update[mode].by_member.data(),
                highest = bounds.highest.data(), lowest = bounds.lowest.data(),
                count = bounds.highest.size()] {
#pragma omp simd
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
        std::inner_product(stresses.begin(), stresses.end(), &pivots_.vectors[mode * rank], 0.0);
    for (std::size_t j = 0; j < rank; ++j) weights[j] += shape * amplitude(mode, j);
  }

  MemberResponse response;
  for (std::size_t j = 0; j <= rank; ++j) {
    response.permanent +=
        weights[j] * intact_->table()->stress(members[j], LoadCases::permanent_pattern, {});
  }
  for (std::size_t load = 0; load < intact_->loads(); ++load) {
    response.by_load.push_back(intact_->extremes(load, members, weights));
  }
  return response;
}

}  // namespace crackfall::internal
