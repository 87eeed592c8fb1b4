#include "crackfall/cascade/schedule.hpp"

#include <algorithm>
#include <utility>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

Schedule::Schedule(const Model& model, const Variables& variables,
                   std::vector<Inspection> inspections)
    : dimension_(variables.dimension()) {
  std::stable_sort(inspections.begin(), inspections.end(),
                   [](const Inspection& a, const Inspection& b) { return a.time < b.time; });
  const std::vector<HotSpot>& hot_spots = variables.hot_spots();
  for (Inspection& inspection : inspections) {
    require_positive(inspection.time, "an inspection's time");
    std::vector<char> by_member(model.members.size());
    for (const int member : inspection.members) by_member.at(member) = 1;
    std::sort(inspection.members.begin(), inspection.members.end());
    Visit& visit = visits_.emplace_back(Visit{std::move(inspection), {}});
    for (const HotSpot& hot_spot : hot_spots) {
      visit.places.push_back(by_member[hot_spot.member] != 0 ? static_cast<int>(visit.listed++)
                                                             : -1);
    }
    has_records_ = has_records_ || !visit.is_planned();
    if (visit.renews()) visit.fresh_offset = std::exchange(dimension_, dimension_ + visit.listed);
  }
  strength_dimension_ = dimension_;
  for (Visit& visit : visits_) {
    if (!visit.is_planned()) continue;
    visit.detection_offset = std::exchange(dimension_, dimension_ + visit.listed);
  }
}

}  // namespace crackfall::internal
