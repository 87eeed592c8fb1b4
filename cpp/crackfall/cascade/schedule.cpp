#include "crackfall/cascade/schedule.hpp"

#include <algorithm>
#include <utility>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

Schedule::Schedule(const Model& model, const Variables& variables,
                   std::vector<Inspection> inspections, double age)
    : dimension_(variables.dimension()), age_(age) {
  double last_record = 0;
  for (const Inspection& inspection : inspections) {
    if (inspection.result != Inspection::Result::planned)
      last_record = std::max(last_record, inspection.time);
  }
  has_findings_ = last_record > 0;
  if (age > last_record)
    inspections.insert(inspections.begin(), {.time = age, .result = Inspection::Result::stood});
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
      visit.is_seen.push_back(visit.inspection.pod.finds_cracks() ? by_hot_spot[hot_spot.place]
                                                                  : char{0});
    }
  }
  for (Visit& visit : visits_) {
    visit.is_watched = visit.is_planned() && !visit.inspection.follows &&
                       std::ranges::any_of(visits_, [&](const Visit& other) {
                         const std::optional<FollowUp>& follows = other.inspection.follows;
                         return follows && follows->time == visit.inspection.time;
                       });
    needs_every_crack_ = needs_every_crack_ || visit.is_watched || visit.renews_all();
  }
  idle_.places.assign(hot_spots.size(), -1);
  idle_.is_seen.assign(hot_spots.size(), 0);
  place_variables(variables);
}

void Schedule::place_variables(const Variables& variables) {
  const auto take = [&](std::size_t count) {
    return std::exchange(dimension_, dimension_ + count);
  };
  for (Visit& visit : visits_) {
    if (visit.renews()) visit.fresh_offset = take(visit.listed);
  }
  strength_dimension_ = dimension_;
  for (Visit& visit : visits_) {
    if (visit.is_planned()) visit.detection_offset = take(visit.listed);
  }
  bool keeps_common_parts = false;
  bool renews_sizes = false;
  for (const Group& group : variables.groups()) {
    keeps_common_parts = keeps_common_parts || group.law->traits.has_resistance_factors;
    renews_sizes = renews_sizes || group.law->traits.size_field.has_value();
  }
  for (Visit& visit : visits_) {
    if (visit.renews() && renews_sizes) visit.size_offset = take(visit.listed);
    if (!visit.renews_all()) continue;
    visit.others_offset = take(visit.listed * variables.fields_in_use());
    keeps_common_parts = true;
  }
  if (keeps_common_parts && dimension_ > variables.dimension())
    common_offset_ = take(variables.families().size());
}

const Schedule::Visit& Schedule::visit(std::size_t index, std::span<const double> alerts) const {
  const std::optional<FollowUp>& follows = visits_[index].inspection.follows;
  return follows && std::ranges::find(alerts, follows->time) == alerts.end() ? idle_
                                                                             : visits_[index];
}

}  // namespace crackfall::internal
