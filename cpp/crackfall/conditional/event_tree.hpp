// One sample of conditional sampling. One object serves one thread.
//
// It draws the shared variables and each hot spot's candidates. In a damage state, the chance that
// each candidate breaks next is then a product, not a draw. Those whose loss is a collapse are
// added up. A few of the others are followed, with weights that make up for the rest, and so on, a
// break at a time and from one inspection to the next.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "crackfall/cascade/state_memo.hpp"
#include "crackfall/conditional/ledger.hpp"
#include "crackfall/conditional/selection.hpp"
#include "crackfall/conditional/visitor.hpp"

namespace crackfall::internal {

class EventTree {
 public:
  EventTree(const Question& question, const Guide& guide, std::uint64_t seed, std::uint64_t stream,
            Extra extra);

  /// Valid until the next call. Its failure points stay from one sample to the next, until taken.
  SampleOutcome& run(std::uint64_t sample);

  StateMemo& memo() { return memo_; }

 private:
  // How many paths go on at each step.
  static constexpr Reasons path_effort{4, 1.5, 0.7};
  // Many intervals share the effort, down to this part of it for each.
  static constexpr double least_interval_effort = 0.3;

  struct Damaged : Damage {
    const DamageState* state = nullptr;
  };
  struct Path {
    Candidates* candidates;
    Condition condition;
    Damaged damage;
    double weight;
    double now;
    Prospect prospect;
    double aftermath;            // The factor on its prospects, for losses that were made good.
    bool is_untouched;           // Nothing has broken yet.
    std::vector<double> alerts;  // See `Schedule::visit`.
    Given given;                 // Of the inspection at hand.
    int step;
    std::vector<NextBreak> breaks;
    std::vector<int> branches;  // By break; -1 where a record rules it out.
    double outlasts;            // The chance that nothing more breaks in this interval.

    // The aftermath makes no collapse more than certain.
    [[nodiscard]] double raised(double chance) const {
      return std::max(chance, std::min(chance * aftermath, 1.0));
    }
  };
  // All the breaks of one member on one path.
  struct Branch {
    Path* path;
    int member;
    int likeliest;  // Among the path's breaks.
    Prospect prospect;
    double roots = 0;  // The sum over its breaks of the root of their risk.
    double factor = 0;
    std::size_t damage = 0;  // In `damages_`, if it has a factor.
  };

  void draw_root(std::uint64_t sample);
  void weigh_branches(const Path& path, std::size_t first);
  void branch_out(Path& path);
  void analyse_branches(double effort);
  void follow_breaks(double effort);
  void add_child(const Branch& branch, std::size_t place, double weight);
  void end_interval(Path& path);
  void choose(std::span<const Reasons> options, const Reasons& effort);

  void settle(Damaged& damage, double weight);
  [[nodiscard]] std::size_t interval() const { return ledger_.interval; }
  [[nodiscard]] std::size_t records() const { return timetable_.records_before(interval()); }
  [[nodiscard]] double risk(const Branch& branch, const NextBreak& next) const;
  [[nodiscard]] double curiosity(const Damage& damage, double weight) const;
  [[nodiscard]] double least_weight() const;

  int add_step(Step step, const Path& path, int slot);

  // In event_tree_visits.cpp.
  [[nodiscard]] const Schedule::Visit& visit_on(const Path& path, std::size_t index) const {
    return question_.schedule->visit(index, path.alerts);
  }
  void choose_survivors();
  void inspect();
  void fork_by_finding(Path& path, const Schedule::Visit& visit);
  void learn_from(const Findings& findings, Path& path);
  void resume(Path& path, std::size_t index);
  void weigh_by_record(std::span<const double> log_likelihoods);

  // In event_tree_storms.cpp.
  [[nodiscard]] double storm_chance(const Path& path, double limit) const;
  void meet_storms(Path& path, double limit);

  // In event_tree_failure_points.cpp.
  std::vector<double>* new_failure_point(const Damage& damage);
  [[nodiscard]] std::vector<int> likeliest_slots(const Path& path,
                                                 std::span<const double> probabilities) const;
  [[nodiscard]] std::vector<double> normal_point(std::span<const int> slots) const;
  void set_clocks(const Path& path, double delay, std::optional<std::size_t> striking,
                  std::span<double> point) const;
  void add_failure_point(const Branch& branch);
  void add_storm_failure_point(const Path& path, const Damage& damage, std::size_t extreme,
                               double limit);

  Path& new_path();
  Candidates& new_candidates(std::size_t number);

  const Question& question_;
  const Guide& guide_;
  const Variables& variables_;
  const DamageStates& states_;
  Split split_;
  Timetable timetable_;
  std::vector<Lattice> lattices_;
  StateMemo memo_;
  WeightedPoints origins_;
  Visitor visitor_;
  Storms storms_;
  Draws draws_;

  Ledger ledger_;
  double heaviest_step_ = 0;  // The probability of the first break in this interval.
  std::vector<Point> shared_images_;
  std::vector<Path*> growing_;
  std::vector<Path*> survivors_;
  std::vector<Branch> branches_;
  std::vector<Reasons> reasons_;
  std::vector<double> factors_;

  // Kept only to spare their memory.
  std::vector<std::unique_ptr<Path>> paths_;
  std::vector<Path*> spare_paths_;
  std::array<std::vector<std::unique_ptr<Candidates>>, 2> generations_;
  std::vector<Damaged> damages_;
  std::vector<int> branch_of_member_;
  std::vector<HotSpotIndex> hot_spots_;
  ByField<std::vector<double>> images_;
};

}  // namespace crackfall::internal
