// An S-N curve and Miner's rule: the budget is sn_factor * miner, spent at the rate of cycles / N.
//
// Budgets and rates are both multiplied by the 10^log_a of the curve's first branch. That branch
// alone then gives the power law that bounds the rate, since N is the largest of all branches.
//
// A hot spot that has spent a share of its budget has the crack that has spent the same share of
// Paris' integral. So it can be inspected, and its life still has the S-N distribution.
#pragma once

#include <memory>
#include <span>

#include "crackfall/fatigue/damage_law.hpp"

namespace crackfall::internal {

/// For those of `details` that have a curve. They must outlive the law.
std::unique_ptr<DamageLaw> make_sn_law(std::span<const Detail> details);

}  // namespace crackfall::internal
