// Several possible cracks for each hot spot, each with its probability. Their product stands in for
// the true joint distribution without bias (Kuntz, Crucinio and Johansen 2022).
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/guide.hpp"
#include "crackfall/conditional/lattice.hpp"

namespace crackfall::internal {

/// What a path of breaks has made of the candidates.
struct Condition {
  Cracks::Progress progress{};
  /// By slot, given the path. Only their ratios within a hot spot count.
  std::vector<double> probabilities{};
  std::vector<Segment> past{};
};

struct NextBreak {
  double delay;
  double chance;  ///< That this candidate is the true one, and breaks before all others.
  double spared;  ///< That its hot spot outlasts it, having lasted until then.
  int slot;
  int member;
  int place;  ///< Of its hot spot in the model.
};

struct Outlook {
  double now;
  double limit;  ///< On the delay.
  /// A less likely candidate is raised to this or dropped, at fair odds, before its life is found.
  double least_probability;
};

/// Raises `light` to `stake` from `heavy`, or gives that all it has, so that both keep their means:
/// the pivotal method of Deville and Tillé (1998).
inline void wager(double& light, double& heavy, double stake, Draws& draws) {
  const double both = light + heavy;
  stake = std::min(stake, both);
  light = draws.uniform() * stake < light ? stake : 0;
  heavy = both - light;
}

/// Many conditions share one set of candidates. An inspection makes a new set.
struct Candidates {
  Candidates(const Variables& variables, const DamageStates& states) : cracks(variables, states) {}

  /// Lists all that can break next, in the order of time. Returns the probability that none does.
  double next_breaks(Condition& condition, const DamageState& state, const Outlook& outlook,
                     Draws& draws, std::vector<NextBreak>& out);
  /// Moves a condition on by `delay`, in the state of its last `next_breaks`. The candidates that
  /// have `passed` did not break, so they were not the true ones.
  void advance(Condition& condition, double delay, std::span<const NextBreak> passed);
  /// This candidate has broken, so it is the true one.
  void confirm(Condition& condition, int slot) const;

  Cracks cracks;
  std::vector<int> starts;   ///< The first slot of each hot spot, and then the number of slots.
  std::vector<int> origins;  ///< By slot: which of the sample's first points it descends from.
};

/// Lends a condition's progress to the cracks, for as long as it lives.
class Lend {
 public:
  Lend(Condition& condition, Cracks& cracks) : lent_(condition.progress), to_(cracks.progress()) {
    std::swap(lent_, to_);
  }
  ~Lend() { std::swap(lent_, to_); }
  Lend(const Lend&) = delete;
  Lend& operator=(const Lend&) = delete;

 private:
  Cracks::Progress& lent_;
  Cracks::Progress& to_;
};

}  // namespace crackfall::internal
