#include "crackfall/cascade/inspector.hpp"

#include <algorithm>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

Found Inspector::inspect(const Schedule::Visit& visit, std::span<const int> broken,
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

  if (standing_.empty() && renewed_.empty()) return {};
  // A replaced member counts once, with its first crack.
  const auto is_further = [&](int slot) { return !cracks.leads_member(slot); };
  const auto further = std::ranges::count_if(renewed_, is_further);
  sizes_.resize(standing_.size());
  cracks.log_sizes(standing_, past, sizes_.data());
  misses_ = sizes_;
  visit.inspection.pod.miss_probabilities(misses_);

  draws_.resize(standing_.size());
  for (std::size_t i = 0; i < standing_.size(); ++i) {
    draws_[i] = sample.u[visit.detection_offset + visit.place(cracks.hot_spot(standing_[i]))];
  }
  map_in_place(draws_, [](double z) { return fast_normal_cdf(-z); });
  Found found;
  const double least = visit.inspection.repair.least_log_size();
  for (std::size_t i = 0; i < standing_.size(); ++i) {
    if (!(draws_[i] > misses_[i])) continue;
    found.any_crack = true;
    if (sizes_[i] >= least) renewed_.push_back(standing_[i]);
  }
  draw_fresh(visit, sample, cracks);
  cracks.renew(renewed_, past, images_, visit.renews_all());
  found.repairs = static_cast<int>(std::ssize(renewed_) - further);
  return found;
}

// The normal images that the renewed slots get.
void Inspector::draw_fresh(const Schedule::Visit& visit, const Sample& sample,
                           const Cracks& cracks) {
  for (std::size_t f = 0; f < variables_.fields_in_use(); ++f) {
    images_[f].resize(renewed_.size());
    for (std::size_t i = 0; i < renewed_.size(); ++i) {
      const HotSpotIndex hot_spot = cracks.hot_spot(renewed_[i]);
      const Group& group = variables_.groups()[variables_.hot_spot(hot_spot).group];
      if (!group.is_renewed(f, visit.renews_all())) continue;
      double& image = images_[f][i];
      image = sample.u[visit.fresh_row(f, group.law->traits) + visit.place(hot_spot)];
      if (variables_.kept_correlation(group, f) == 0) continue;
      const auto index = static_cast<std::size_t>(group.families[f]);
      const Family& family = variables_.families()[index];
      image = family.own * image +
              family.common_part(sample.shifts[index], sample.u[schedule_.common_offset() + index]);
    }
  }
}

}  // namespace crackfall::internal
