// The growing cracks of one sample.
//
// Only cracks that the screen cannot dismiss are followed, each in a slot. Under Paris' law a crack
// is a budget that it spends at a rate, and all slots advance together in vector loops. Under a
// threshold or two stages that budget is a lower bound on its life, and the size itself is
// integrated only once the bound says that the crack could break next. After a loose
// damage state every budget is such a bound, and is made exact in the same way.
//
// A crack whose C, m or a0 is not positive does not grow.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "crackfall/cascade/damage_states.hpp"
#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/staged_growth.hpp"

namespace crackfall::internal {

/// A stretch of time in one damage state.
struct Segment {
  const DamageState* state;
  double duration;
};

struct Break {
  int member = DamageState::none;
  double delay = infinity;
};

class Cracks {
  struct Sized {
    double x;
    std::size_t segments;  // How many of the past it has grown through.
    double overdue;        // How long ago it reached the critical size.
    double budget;         // What it had left after those segments, under Paris' law.
  };

 public:
  /// Enough to undo growth, and the following of more cracks. Rates must then be found again.
  struct Snapshot {
    std::vector<double> budgets;
    std::vector<Sized> sized;
    bool is_loose = false;
  };

  Cracks(const Model& model, const Variables& variables, const DamageStates& states);

  void start(const Sample& sample);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] int crack(std::size_t slot) const { return cracks_[slot]; }
  [[nodiscard]] int member(std::size_t slot) const {
    return variables_.cracks()[cracks_[slot]].member;
  }

  /// Gives new slots to `cracks`, which are sorted. They are at time 0 until they are advanced.
  void follow(std::span<const int> cracks);

  /// Finds the rates in `state` of the slots from `first` on.
  void load(const DamageState& state, std::size_t first);
  /// Advances the slots from `first` on, at the rates last found.
  void spend(double duration, std::size_t first);

  /// The next break in the state last loaded, if it comes within `limit`. `past` is all that the
  /// slots have been through. Breaks at the same time, to rounding, go to the earlier member.
  Break next_break(std::span<const Segment> past, double now, double limit);
  /// Infinite if later than `limit`; negative for a crack that was advanced beyond its break.
  double time_to_break(std::size_t slot, std::span<const Segment> past, double limit);

  /// The share of its whole budget that a slot spends per unit of time, in the state last loaded.
  [[nodiscard]] double pace(std::size_t slot) const { return rates_[slot] / full_budgets_[slot]; }

  /// ln of the factor by which a slot's greatest dK falls short of its threshold; 0 if it does not.
  [[nodiscard]] double dormancy(std::size_t slot) const;

  /// ln a.
  void log_sizes(std::span<const int> slots, std::span<const Segment> past, double* out);
  /// Gives each slot a fresh a0, from its normal image in `sizes`, which this overwrites.
  void renew(std::span<const int> slots, std::span<const Segment> past, double* sizes);

  void save(Snapshot& snapshot) const;
  void restore(const Snapshot& snapshot);

 private:
  [[nodiscard]] const CrackPath& path(std::size_t slot) const {
    return variables_.path(variables_.cracks()[cracks_[slot]].detail);
  }
  [[nodiscard]] bool is_staged(std::size_t slot) const;
  [[nodiscard]] bool grows(std::size_t slot) const;
  void set_budgets(std::span<const int> slots, std::size_t segments);
  void gather_paths(std::span<const int> slots);
  [[nodiscard]] double shortfall(std::size_t slot, const DamageState& state) const;
  [[nodiscard]] bool sleeps(std::size_t slot, const DamageState& state) const;
  void prepare_growth(std::size_t slot, const DamageState& state);
  void catch_up(std::size_t slot, std::span<const Segment> past);
  [[nodiscard]] double exact_rate(std::size_t slot, const DamageState& state) const;
  void sharpen_budget(std::size_t slot, std::span<const Segment> past);
  void sharpen_delays(double* delays, std::span<const Segment> past, double now, double limit);

  const Model& model_;
  const Variables& variables_;
  const DamageStates& states_;
  const std::vector<LoadCycles>& loads_;
  bool has_unbounded_ranges_ = false;
  const Sample* sample_ = nullptr;
  const DamageState* state_ = nullptr;
  bool is_loose_ = false;  // Whether any state loaded so far was.
  StagedGrowth growth_;

  // By slot.
  std::size_t size_ = 0;
  std::vector<int> cracks_;
  ByField<std::vector<double>> values_;
  std::vector<double> log_factors_;          // Of scale and model factor.
  std::vector<std::vector<double>> cycles_;  // By load: cycles per time, times its moment.
  std::vector<double> full_budgets_;
  std::vector<double> budgets_;
  std::vector<double> rates_;
  std::vector<Sized> sized_;

  std::vector<int> new_slots_;
  std::vector<std::pair<double, std::size_t>> contenders_;
  std::array<std::vector<double>, 4> scratch_;
};

}  // namespace crackfall::internal
