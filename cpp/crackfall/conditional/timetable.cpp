#include "crackfall/conditional/timetable.hpp"

#include <algorithm>

#include "crackfall/cascade/records.hpp"

namespace crackfall::internal {

Timetable::Timetable(const Question& question)
    : visits_(question.schedule->visits()),
      horizon_(question.horizon()),
      renewals_end_(step_count(question.simulator->model())),
      looks_(renewals_end_.size()) {
  while (!visits_.empty() && visits_.back().inspection.time > horizon_) {
    visits_ = visits_.first(visits_.size() - 1);
  }
  for (std::size_t v = 0; v < visits_.size(); ++v) {
    if (!visits_[v].is_planned()) recorded_ = v + 1;
    if (!visits_[v].renews()) continue;
    for (const int member : visits_[v].members) {
      renewals_end_[member] = v + 1;
      if (visits_[v].is_planned() && !visits_[v].inspection.follows) looks_[member].push_back(v);
    }
  }
  records_.assign(recorded_ + 1, std::vector(renewals_end_.size(), Record::nothing));
  for (std::size_t v = recorded_; v-- > 0;) {
    const Inspection& inspection = visits_[v].inspection;
    const bool is_broken = inspection.result == Inspection::Result::broken;
    records_[v] = records_[v + 1];
    for (const int member : visits_[v].members) {
      records_[v][member] = found_whole(inspection) ? Record::denies
                            : is_broken             ? Record::demands
                                                    : Record::nothing;
    }
  }
}

int Timetable::timing_bin(std::size_t interval, int member, double time) const {
  constexpr double bins = timing_bins;
  double from = start(interval);
  double until = end(interval);
  if (interval >= recorded_) {
    const std::vector<std::size_t>& looks = looks_[member];
    const auto next = std::ranges::lower_bound(looks, interval);
    from = next == looks.begin() ? start(recorded_) : end(*std::prev(next));
    until = next == looks.end() ? horizon_ : end(*next);
  }
  const double left = time < until ? (until - time) / (until - from) : 0;
  return static_cast<int>(std::min(left * bins, bins - 1));
}

bool Timetable::agrees(std::size_t interval, std::span<const int> lost) const {
  return interval >= recorded_ || std::ranges::all_of(visits_[interval].members, [&](int member) {
           const bool is_lost = std::ranges::binary_search(lost, member);
           return record(interval, member) != (is_lost ? Record::denies : Record::demands);
         });
}

}  // namespace crackfall::internal
