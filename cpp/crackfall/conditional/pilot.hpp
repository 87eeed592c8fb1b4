// Fits a guide to a question, by the cross-entropy method on a few rounds of samples.
#pragma once

#include <cstdint>

#include "crackfall/conditional/guide.hpp"

namespace crackfall::internal {

/// A smaller `cov` is worth a longer pilot. Refuses records that no sample can explain.
Guide fit_guide(const Question& question, double cov, std::uint64_t seed, std::uint64_t stream,
                const Execution& execution);

/// With fewer, a rare heavy sample may not have shown itself: as on a long path, or from a way to
/// collapse that depends on the shared variables alone.
std::uint64_t least_samples(const Question& question, const Guide& guide);

/// The most work to spend on one estimate, in the unit of `Guide::work`: a minute or two of a core.
double most_work(double cov);

}  // namespace crackfall::internal
