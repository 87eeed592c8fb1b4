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
  const std::vector<CrackingHotSpot>& hot_spots = variables.hot_spots();
  for (Inspection& inspection : inspections) {
    require_positive(inspection.time, "an inspection's time");
    Visit& visit = visits_.emplace_back(Visit{std::move(inspection)});
    std::vector<char> by_hot_spot(model.hot_spots.size());
    std::vector<char> by_member(model.members.size());
    for (const int place : visit.inspection.hot_spots) {
      by_hot_spot.at(place) = 1;
      by_member[model.hot_spots[place].member] = 1;
    }
    for (int member = 0; member < std::ssize(by_member); ++member) {
      if (by_member[member] != 0) visit.members.push_back(member);
    }
    for (const CrackingHotSpot& hot_spot : hot_spots) {
      visit.places.push_back(by_member[hot_spot.member] != 0 ? static_cast<int>(visit.listed++)
                                                             : -1);
      visit.is_seen.push_back(by_hot_spot[hot_spot.place]);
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
