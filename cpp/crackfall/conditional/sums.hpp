// Runs samples of conditional sampling on many threads, and sums them. Results never depend on the
// threads.
#pragma once

#include <cstdint>
#include <vector>

#include "crackfall/conditional/event_tree.hpp"

namespace crackfall::internal {

/// Over the samples: of a value, of its square, and of its product with the sample's evidence.
struct Moments {
  double sum = 0;
  double squares = 0;
  double with_evidence = 0;

  void add(const Moments& other) {
    sum += other.sum;
    squares += other.squares;
    with_evidence += other.with_evidence;
  }
};

struct ConditionalSums {
  std::uint64_t samples = 0;
  Quantities<Moments> moments{};
  double work = 0;                        ///< Of all the samples, as in `Guide::work`.
  double largest = 0;                     ///< Of one sample's probability of collapse.
  std::vector<std::uint64_t> followed{};  ///< By member: how often its loss was looked beyond.
  BySequence<std::vector<double>> failure_points{};
  StateCount states{};

  /// In units of exp(`log_evidence`).
  void add(const SampleOutcome& outcome, double log_evidence);
  void add(const ConditionalSums& other);
};

/// Independent samples, numbered from 0.
struct Series {
  std::uint64_t seed;
  std::uint64_t stream;
  std::uint64_t first;
  std::uint64_t count;
};

ConditionalSums sum_samples(const Question& question, const Guide& guide, const Series& series,
                            Extra extra, const Execution& execution);

/// The same samples one by one, with their steps and without their values.
std::vector<SampleOutcome> trace_samples(const Question& question, const Guide& guide,
                                         const Series& series, const Execution& execution);

}  // namespace crackfall::internal
