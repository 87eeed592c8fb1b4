// Stress ranges and the probability of collapse of a model.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/model.hpp"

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
};

/// Copies are cheap and share their damage states. All functions may run on several threads at
/// once.
class Analysis {
 public:
  /// Throws InputError if the model breaks a rule or is a mechanism.
  explicit Analysis(Model model);

  /// (loads, members) at scale 1, cyclic loads first. Empty if the structure has collapsed.
  [[nodiscard]] std::optional<std::vector<std::vector<double>>> stress_ranges(
      std::span<const int> removed = {}) const;

  [[nodiscard]] MonteCarloResult monte_carlo(const MonteCarloOptions& options) const;

 private:
  std::shared_ptr<const internal::Simulator> simulator_;
};

}  // namespace crackfall
