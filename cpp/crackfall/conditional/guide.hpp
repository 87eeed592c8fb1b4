// What conditional sampling is asked for, and where it spends its effort.
#pragma once

#include <cstdint>
#include <vector>

#include "crackfall/cascade/simulator.hpp"
#include "crackfall/conditional/prospects.hpp"
#include "crackfall/conditional/shared_density.hpp"
#include "crackfall/conditional/split.hpp"

namespace crackfall::internal {

struct Question {
  const Simulator* simulator;
  const Schedule* schedule;
  /// At which pf is wanted, rising. The last is the horizon.
  std::vector<double> times;
  /// Gives the members' own probabilities of breaking as much of the effort as pf.
  bool with_breaks = false;
  /// By time: whether the step that it is in goes on beyond it. If empty, each time ends a step.
  std::vector<bool> step_goes_on{};

  [[nodiscard]] double horizon() const { return times.back(); }
  /// At least the number of cracks that there can be, the fresh ones after repairs included.
  [[nodiscard]] double lives() const {
    return static_cast<double>((simulator->variables().hot_spots().size() + 1) *
                               (schedule->visits().size() + 1));
  }
};

/// What each part of a sample costs, in the time that it takes to advance one candidate. Limits on
/// a run count this work and not seconds, so that a seed gives one answer on any machine.
namespace work {
inline constexpr double sample = 2000;
inline constexpr double new_candidate = 10;
inline constexpr double inspected_candidate = 25;
inline constexpr double separable_break = 20;
inline constexpr double integrated_break = 150;
/// A state costs 1 a member, and as much again for so many pairs of lost members.
inline constexpr double pairs_a_step = 20;
}  // namespace work

/// A pilot run fits it. Any guide gives an unbiased estimate: a poor one only adds scatter.
struct Guide {
  struct ForHotSpot {
    std::vector<Point> directions;
    double density;         ///< Candidates per standard deviation.
    double record_density;  ///< The same until its last record, if that is more.
  };

  SharedDensity shared{};
  std::vector<ForHotSpot> hot_spots{};
  /// How many standard deviations out the candidates go.
  double reach = 0;
  /// ln of the probability of the records. Sums are in this unit, so that they cannot underflow.
  double log_evidence = 0;
  /// The same without the cracks that were missed as expected: how far out the records lie.
  double log_surprise = 0;
  /// ln of the probability that is sought, with the records. Paths far below it are seldom
  /// followed.
  double log_level = -infinity;
  Prospects prospects{};
  /// The mean number of breaks on the paths that hold the risk. The noise of choosing among paths
  /// compounds with it, so it calls for more of them, and for more samples.
  double depth = 0;
  std::uint64_t pilot_samples = 0;
  double work = 0;  ///< Of one sample.
};

}  // namespace crackfall::internal
