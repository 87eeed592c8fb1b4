// da/dN = C dK^m, with or without a threshold and a slow first stage.
//
// Without them it separates: the budget is the crack integral over C. A crack whose C, m or a0 is
// not positive does not grow.
#pragma once

#include <memory>
#include <span>

#include "crackfall/fatigue/damage_law.hpp"

namespace crackfall::internal {

/// `details` must outlive the law.
std::unique_ptr<DamageLaw> make_paris_law(std::span<const Detail> details);

}  // namespace crackfall::internal
