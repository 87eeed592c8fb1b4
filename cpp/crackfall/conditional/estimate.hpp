// From the sums of conditional sampling to estimates, and the one rule that says whether they have
// converged.
#pragma once

#include <string>

#include "crackfall/analysis.hpp"
#include "crackfall/conditional/sums.hpp"

namespace crackfall::internal {

struct Value {
  double mean = 0;
  double error = 0;  ///< The standard error.
};

/// Given the records. `evidence` is in units of exp(`Guide::log_evidence`).
Quantities<Value> estimates(const Question& question, const ConditionalSums& sums);

Diagnostics diagnose(const Question& question, const Guide& guide, const ConditionalSums& sums);

/// At 95%. If no collapse was found, its upper end is that of the paths that were dropped.
std::array<double, 2> interval_of(const Quantities<Value>& found, const Diagnostics& diagnostics);

struct Convergence {
  bool converged;
  /// How many samples to have in all before the next check. No more than there are, if it is
  /// final.
  std::uint64_t goal;
  std::uint64_t expected;  ///< About how many it will take in the end.
  std::string message;     ///< What was shown, or what fell short. The caller adds its advice.
};

/// `most` is the limit on samples.
Convergence check_convergence(const Diagnostics& found, double cov, std::uint64_t most);

/// As many as `most_work` allows.
std::uint64_t most_samples(const Guide& guide, double cov);

}  // namespace crackfall::internal
