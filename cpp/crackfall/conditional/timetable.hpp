// The intervals between inspections, and what the inspections still to come mean for a break.
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/guide.hpp"

namespace crackfall::internal {

/// Interval i ends at visit i, and the last at the horizon.
class Timetable {
 public:
  /// What the next record of a member says of a break in an interval.
  enum class Record : char { nothing, denies, demands };

  explicit Timetable(const Question& question);

  [[nodiscard]] std::size_t intervals() const { return visits_.size() + 1; }
  [[nodiscard]] const Schedule::Visit& visit(std::size_t interval) const {
    return visits_[interval];
  }
  [[nodiscard]] double start(std::size_t interval) const {
    return interval == 0 ? 0 : end(interval - 1);
  }
  [[nodiscard]] double end(std::size_t interval) const {
    return interval < visits_.size() ? visits_[interval].inspection.time : horizon_;
  }
  /// The bin of the share of its time that is left when a member breaks. That time runs from one
  /// record, or one planned inspection that is sure to look at it, to the next.
  [[nodiscard]] int timing_bin(std::size_t interval, int member, double time) const;
  /// How many intervals end in a record, or before one.
  [[nodiscard]] std::size_t recorded() const { return recorded_; }
  [[nodiscard]] std::size_t records_before(std::size_t interval) const {
    return std::min(interval, recorded_);
  }
  [[nodiscard]] Record record(std::size_t interval, int member) const {
    return interval < recorded_ ? records_[interval][member] : Record::nothing;
  }
  /// Whether no inspection would replace the member any more.
  [[nodiscard]] bool is_final(std::size_t interval, int member) const {
    return interval >= renewals_end_[member];
  }
  /// Whether the inspection that ends the interval is the last that could replace it.
  [[nodiscard]] bool is_last_chance(std::size_t interval, int member) const {
    return interval + 1 == renewals_end_[member];
  }
  /// Whether the inspection that ends the interval could have found these members lost, and no
  /// other.
  [[nodiscard]] bool agrees(std::size_t interval, std::span<const int> lost) const;

 private:
  std::span<const Schedule::Visit> visits_;
  double horizon_;
  std::size_t recorded_ = 0;
  std::vector<std::vector<Record>> records_;
  std::vector<std::size_t> renewals_end_;
  std::vector<std::vector<std::size_t>> looks_;  // By member: the planned visits that list it.
};

}  // namespace crackfall::internal
