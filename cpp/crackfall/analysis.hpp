// Stress ranges and the probability of collapse of a model.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/solver.hpp"

namespace crackfall {

namespace internal {
class Simulator;
}

struct MonteCarloOptions {
  double horizon = 0;  ///< In the unit of time of the loads' `cycles`.
  std::uint64_t samples = 1'000'000;
  std::uint64_t seed = 0;
  int threads = 0;  ///< 0 for all. The result is the same for any number.
  /// Called on the calling thread several times a second. An exception from it stops the run.
  std::function<void()> poll{};
};

struct Sequence {
  std::vector<int> members{};  ///< Indices into `Model::members`, in the order in which they break.
  double probability = 0;
  double cov = 0;
  /// Index into `Model::extreme` of the load that then brings collapse, if one does.
  std::optional<int> storm{};
};

/// The parts of pf, by what brings the collapse.
struct RiskSplit {
  double fatigue_alone = 0;
  double storm_on_intact = 0;
  double storm_on_damaged = 0;
};

/// The probability that a hot spot breaks by fatigue...
struct HotSpotRisk {
  double starts = 0;      ///< ...and starts a collapse.
  double takes_part = 0;  ///< ...and is part of one.
};

struct MonteCarloResult {
  double pf = 0;
  double cov = 0;  ///< Of `pf`; infinite if no collapse was seen.
  /// Wilson's, at 95%. If no collapse was seen, its upper end is the answer.
  std::array<double, 2> interval{};
  std::uint64_t collapses = 0;
  std::vector<Sequence> sequences{};  ///< Likeliest first.
  std::vector<double> starts{};       ///< By member: the probability that it starts a collapse.
  std::vector<double> takes_part{};   ///< By member: that it is part of one.
  /// By each of `Analysis::hot_spots`. Empty if each member has just one.
  std::vector<HotSpotRisk> hot_spots{};
  /// A solver's solves ran out, and the states left count as collapses. So `pf` and the risks of
  /// members and hot spots are upper bounds. `sequences` are those known to end in collapse, and
  /// `interval` starts from their sum.
  bool is_upper_bound = false;
  RiskSplit split{};
};

struct ConditionalOptions {
  double horizon = 0;  ///< In the unit of time of the loads' `cycles`.
  double cov = 0.02;   ///< It samples until the c.o.v. of pf is this or less.
  /// The most samples to spend. With 0, about a minute or two of one core.
  std::uint64_t samples = 0;
  std::uint64_t seed = 0;
  int threads = 0;  ///< 0 for all. The result is the same for any number.
  /// Called on the calling thread several times a second. An exception from it stops the run.
  std::function<void()> poll{};
};

/// All that decides whether conditional sampling has converged.
struct Diagnostics {
  std::uint64_t samples = 0;
  std::uint64_t least_samples = 0;  ///< That it takes to trust the c.o.v. on this model.
  double pf = 0;
  double cov = 0;                ///< Of pf.
  double effective_samples = 0;  ///< How many equal samples would scatter as little.
  double largest_share = 0;      ///< Of pf, that one sample holds.
  double least_probability = 0;  ///< Of the weakest cracks that each sample allowed for.
  double beyond_reach = 0;       ///< Over pf: the probability of any weaker crack.
  double unfollowed = 0;  ///< Over pf: that a member breaks whose loss was never followed up.
};

struct ConditionalResult {
  double pf = 0;
  double cov = 0;                    ///< Of `pf`; infinite if no collapse was found.
  std::array<double, 2> interval{};  ///< At 95%.
  bool converged = false;
  std::string message{};  ///< What was shown, and what to do if that is not enough.
  Diagnostics diagnostics{};
  std::vector<double> times{};           ///< Equal steps up to the horizon.
  std::vector<double> pfs{};             ///< By each of `times`.
  std::vector<double> errors{};          ///< Their standard errors.
  std::vector<Sequence> sequences{};     ///< Likeliest first.
  std::vector<double> starts{};          ///< By member: the probability that it starts a collapse.
  std::vector<double> takes_part{};      ///< By member: that it is part of one.
  std::vector<double> breaks{};          ///< By member: that it breaks, whatever follows.
  std::vector<HotSpotRisk> hot_spots{};  ///< These are as in `MonteCarloResult`.
  bool is_upper_bound = false;
  RiskSplit split{};
};

/// Copies are cheap and share their damage states. All functions may run on several threads at
/// once.
class Analysis {
 public:
  /// Throws InputError if the model breaks a rule or is a mechanism.
  explicit Analysis(Model model);

  /// Takes its damage states from `solver`, and at most `most_solves` of them. It then runs on the
  /// calling thread alone. Throws InputError for an answer of the wrong shape, or one with a NaN.
  Analysis(Model model, std::shared_ptr<Solver> solver,
           std::size_t most_solves = std::numeric_limits<std::size_t>::max());

  /// All of them, in the order of their members.
  [[nodiscard]] const std::vector<HotSpot>& hot_spots() const;

  /// (loads, hot spots) at scale 1, cyclic loads first. Empty if the structure has collapsed.
  [[nodiscard]] std::optional<std::vector<std::vector<double>>> stress_ranges(
      std::span<const int> removed = {}) const;

  /// For each extreme load, the multiple of it at which the structure collapses, without the
  /// capacity factor. Empty if it has collapsed already.
  [[nodiscard]] std::optional<std::vector<double>> capacity(
      std::span<const int> removed = {}) const;

  /// By hot spot: its sum on the design curve by `time`, in the intact structure at scale 1. It is
  /// 0 if it never cracks, and NaN if its detail has no S-N curve.
  [[nodiscard]] std::vector<double> miner_sums(double time) const;

  /// Samples that collapse before the model's age are drawn, but do not count.
  [[nodiscard]] MonteCarloResult monte_carlo(const MonteCarloOptions& options) const;

  /// For a collapse that is too rare for `monte_carlo`, as from a pf of about 1e-3 down. It
  /// computes each crack's chance to break at every step, instead of drawing the cracks.
  [[nodiscard]] ConditionalResult conditional_sampling(const ConditionalOptions& options) const;

 private:
  std::shared_ptr<const internal::Simulator> simulator_;
};

}  // namespace crackfall
