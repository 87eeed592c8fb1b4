// One step of sequential compounding (Kang and Song 2010). An event occurs when its standard normal
// variable is at or below -beta.
#pragma once

#include <span>

#include "crackfall/runtime/parallel.hpp"

namespace crackfall::internal {

struct Operand {
  double beta;
  double with_pivot;                    ///< Its correlation with the pivot.
  std::span<const double> with_others;  ///< And with each of the other events.
};

/// The event "`then` if `pivot` occurs, else `otherwise`". It is an "and" when `otherwise` never
/// occurs, an "or" when `then` always does, and in full it is one step of counting failures.
struct Choice {
  Operand pivot, then, otherwise;
};

/// Returns the beta of the choice, and writes for each other event the correlation that keeps their
/// joint probability right. `rare_joints` spends time on joint probabilities far below those of
/// independent events, which matter to an "and" but never to an "or".
double compound(const Choice& choice, std::span<const double> other_betas, bool rare_joints,
                std::span<double> correlations, const Execution& execution);

}  // namespace crackfall::internal
