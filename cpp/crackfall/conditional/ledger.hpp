// Books what the paths of one sample come to.
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/outcome.hpp"
#include "crackfall/conditional/timetable.hpp"

namespace crackfall::internal {

/// What a sample keeps, beyond what is always estimated.
enum class Extra { none, steps, prefixes, failure_points };

/// Nothing is booked before the last record: a path that ends by then cannot have been the true
/// one, and the weights of the others are not yet known.
class Ledger {
 public:
  Ledger(const Question& question, const Timetable& timetable, Extra extra)
      : question_(question), timetable_(timetable), extra_(extra) {}

  void start();
  /// Sums the curves over time, and each step's gains into those before it.
  void finish();

  [[nodiscard]] bool is_open() const { return interval >= timetable_.recorded(); }
  [[nodiscard]] bool keeps(Extra extra) const { return extra == extra_; }
  /// The probability of collapse so far.
  [[nodiscard]] double found() const { return found_; }

  void first_break(double time, double weight);
  void broken(int member, double weight);
  void visited(const Inspection& planned, double repairs, double weight);
  /// The member can break, whether or not that is followed up.
  void exposed(int member, double weight);
  void followed(int member);
  void dropped(double weight);
  /// The same weight goes to each of the next two, at once or in parts.
  void collapse(const std::vector<int>& sequence, double weight);
  void collapse_at(double time, double weight);
  /// `hot_spots` are as in `Damage`.
  void collapse_by(std::span<const int> hot_spots, double weight);
  /// A path ends with these members lost.
  void end(const std::vector<int>& sequence, double weight);
  /// Returns its number, if steps are kept.
  int step(Step step);

  std::size_t interval = 0;
  SampleOutcome outcome;

 private:
  [[nodiscard]] std::size_t time_index(double time) const;

  const Question& question_;
  const Timetable& timetable_;
  Extra extra_;
  double found_ = 0;
};

}  // namespace crackfall::internal
