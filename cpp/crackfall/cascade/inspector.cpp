#include "crackfall/cascade/inspector.hpp"

#include <algorithm>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

int Inspector::inspect(const Schedule::Visit& visit, std::span<const int> broken,
                       const Sample& sample, std::span<const Segment> past, Cracks& cracks,
                       std::size_t first) {
  standing_.clear();
  renewed_.clear();
  for (std::size_t slot = first; slot < cracks.size(); ++slot) {
    if (visit.place(cracks.hot_spot(slot)) < 0) continue;
    const bool is_broken =
        std::find(broken.begin(), broken.end(), cracks.member(slot)) != broken.end();
    if (!is_broken && visit.is_seen[number(cracks.hot_spot(slot))] == 0) continue;
    (is_broken ? renewed_ : standing_).push_back(static_cast<int>(slot));
  }

  if (standing_.empty() && renewed_.empty()) return 0;
  // A replaced member counts once, with its first crack.
  const auto is_further = [&](int slot) { return !cracks.leads_member(slot); };
  const auto further = std::ranges::count_if(renewed_, is_further);
  misses_.resize(standing_.size());
  cracks.log_sizes(standing_, past, misses_.data());
  visit.inspection.pod.miss_probabilities(misses_);

  const auto draw = [&](std::size_t row, const std::vector<int>& slots) {
    draws_.resize(slots.size());
    for (std::size_t i = 0; i < slots.size(); ++i) {
      draws_[i] = sample.u[row + visit.place(cracks.hot_spot(slots[i]))];
    }
  };
  draw(visit.detection_offset, standing_);
  map_in_place(draws_, [](double z) { return fast_normal_cdf(-z); });
  for (std::size_t i = 0; i < standing_.size(); ++i) {
    if (draws_[i] > misses_[i]) renewed_.push_back(standing_[i]);
  }
  draw(visit.size_offset, renewed_);
  std::swap(draws_, size_draws_);
  draw(visit.fresh_offset, renewed_);
  for (std::size_t i = 0; i < renewed_.size() && !variables_.has_power_rates(); ++i) {
    const Group& group =
        variables_.groups()[variables_.hot_spot(cracks.hot_spot(renewed_[i])).group];
    if (variables_.kept_correlation(group) == 0) continue;
    const auto index = static_cast<std::size_t>(group.families[field::renewed]);
    const Family& family = variables_.families()[index];
    draws_[i] =
        family.own * draws_[i] +
        family.common_part(sample.shifts[index], sample.u[schedule_.common_offset() + index]);
  }
  cracks.renew(renewed_, past, draws_.data(), size_draws_.data());
  return static_cast<int>(std::ssize(renewed_) - further);
}

}  // namespace crackfall::internal
