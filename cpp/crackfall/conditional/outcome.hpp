// What one sample of conditional sampling gives.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "crackfall/conditional/prospects.hpp"
#include "crackfall/conditional/split.hpp"

namespace crackfall::internal {

template <class T>
using BySequence = std::map<std::vector<int>, T>;

/// Everything that is estimated: the values of one sample, or their sums.
template <class T>
struct Quantities {
  T evidence{};  ///< The probability of the records, which all others are joint with.
  T repairs{};
  T repair_cost{};
  T follow_up_cost{};
  T dropped{};  ///< Of the paths that were not followed.
  // By each of the question's times.
  std::vector<T> collapse{};
  std::vector<T> first_break{};
  std::vector<T> collapse_steps{};  ///< Since its step began.
  // By step: see `storm_step`.
  std::vector<T> starts{};
  std::vector<T> takes_part{};
  std::vector<T> broken{};   ///< At the horizon, or at collapse.
  std::vector<T> exposed{};  ///< It breaks at some time after the last record.
  // By each of `counted_hot_spots`, for breaks by fatigue.
  std::vector<T> hot_spot_starts{};
  std::vector<T> hot_spot_takes_part{};
  BySequence<T> sequences{};
  BySequence<T> prefixes{};  ///< These members break first, in this order, whatever follows.

  auto scalars() {
    return std::array{&evidence, &repairs, &dropped, &repair_cost, &follow_up_cost};
  }
  auto scalars() const {
    return std::array{&evidence, &repairs, &dropped, &repair_cost, &follow_up_cost};
  }
  auto lists() {
    return std::array{&collapse,      &first_break, &starts,          &takes_part,
                      &broken,        &exposed,     &hot_spot_starts, &hot_spot_takes_part,
                      &collapse_steps};
  }
  auto lists() const {
    return std::array{&collapse,      &first_break, &starts,          &takes_part,
                      &broken,        &exposed,     &hot_spot_starts, &hot_spot_takes_part,
                      &collapse_steps};
  }

  void reset(std::size_t times, std::size_t members, std::size_t hot_spots) {
    for (T* scalar : scalars()) *scalar = T{};
    for (auto* list : {&collapse, &first_break, &collapse_steps}) list->assign(times, T{});
    for (auto* list : {&starts, &takes_part, &broken, &exposed}) list->assign(members, T{});
    for (auto* list : {&hot_spot_starts, &hot_spot_takes_part}) list->assign(hot_spots, T{});
    sequences.clear();
    prefixes.clear();
  }
};

/// What the effort is divided between.
namespace aim {
enum : std::size_t { collapse, breaks, evidence, count };
}
using ByAim = std::array<double, aim::count>;

inline ByAim only(std::size_t aim, double gain) {
  ByAim gains{};
  gains[aim] = gain;
  return gains;
}

/// A step of a path, with all that came of it. The pilot learns from these.
struct Step {
  static constexpr int none = -1;
  static constexpr int fatal = timing_bins;  ///< In place of a timing bin.

  int parent = none;
  double weight = 0;        ///< 0 if the step says nothing of a state's prospect.
  std::vector<int> lost{};  ///< Before it.
  int member = none;        ///< That breaks in it.
  std::size_t records = 0;
  int timing_bin = timing_bins - 1;
  int hot_spot = none;  ///< Whose candidate, at `point`, made the step.
  Point point{};
  ByAim gains{};
};

struct SampleOutcome {
  /// ln of the unit of `values`: the weight of the shared variables, times the records' likelihood.
  double log_unit = 0;
  Quantities<double> values{};
  std::vector<int> followed{};  ///< The members whose loss it has looked beyond.
  double work = 0;

  // For the pilot.
  std::vector<double> shared{};
  std::vector<Step> steps{};               ///< The root first, and each after its parent.
  std::vector<double> record_variances{};  ///< By hot spot; see `RecordFit`.
  double log_routine = 0;                  ///< The part of the likelihood that is no surprise.

  /// For each sequence of hot spots, as in a `Forcing`, that had none yet: a standard normal point
  /// at which it happens in time.
  BySequence<std::vector<double>> failure_points{};
};

}  // namespace crackfall::internal
