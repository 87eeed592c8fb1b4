#include "crackfall/cascade/inspector.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

using Result = Inspection::Result;

void Inspector::inspect(const Schedule::Visit& visit, std::span<const int> broken,
                        const Sample& sample, std::span<const Segment> past, Cracks& cracks,
                        std::size_t first, Findings& findings) {
  const Inspection& inspection = visit.inspection;
  standing_.clear();
  renewed_.clear();
  for (std::size_t slot = first; slot < cracks.size(); ++slot) {
    if (visit.place(cracks.hot_spot(slot)) < 0) continue;
    const bool is_broken =
        std::find(broken.begin(), broken.end(), cracks.member(slot)) != broken.end();
    (is_broken ? renewed_ : standing_).push_back(static_cast<int>(slot));
  }

  const std::size_t count = standing_.size();
  if (count == 0 && renewed_.empty()) return;
  if (inspection.result != Result::broken && inspection.result != Result::unrecorded) {
    log_sizes_.resize(count);
    cracks.log_sizes(standing_, past, log_sizes_.data());
    misses_ = log_sizes_;
    inspection.pod.miss_probabilities(misses_);
    if (!visit.is_planned()) weigh(inspection, findings);
  }
  if (!visit.renews()) return;

  const auto draw = [&](std::size_t row, const std::vector<int>& slots) {
    draws_.resize(slots.size());
    for (std::size_t i = 0; i < slots.size(); ++i) {
      draws_[i] = sample.u[row + visit.place(cracks.hot_spot(slots[i]))];
    }
  };
  if (visit.is_planned()) {
    draw(visit.detection_offset, standing_);
    map_in_place(draws_, [](double z) { return fast_normal_cdf(-z); });
    for (std::size_t i = 0; i < count; ++i) {
      if (draws_[i] > misses_[i]) renewed_.push_back(standing_[i]);
    }
    findings.repairs += static_cast<int>(renewed_.size());
  } else {
    renewed_.insert(renewed_.end(), standing_.begin(), standing_.end());
  }
  if (renewed_.empty()) return;
  draw(visit.fresh_offset, renewed_);
  cracks.renew(renewed_, past, draws_.data());
}

void Inspector::weigh(const Inspection& record, Findings& findings) const {
  for (std::size_t i = 0; i < misses_.size(); ++i) {
    // A table can rule a finding out. Then the sample is as far off as its crack is from the sizes
    // at which the finding is possible.
    const double impossible = record.result == Result::no_crack ? 1 : 0;
    if (record.pod.kind == Pod::Kind::table && misses_[i] == 1 - impossible) {
      findings.violation += 1e-12 + record.pod.distance_to_other_than(impossible, log_sizes_[i]);
      continue;
    }
    if (record.result == Result::no_crack) {
      findings.log_misses += std::log(misses_[i]);
      continue;
    }
    findings.misfit -= std::log1p(-misses_[i]);
    if (record.result != Result::measured) continue;
    const double deviation = (record.size - std::exp(log_sizes_[i])) / record.error;
    findings.misfit += deviation * deviation / 2;
  }
}

}  // namespace crackfall::internal
