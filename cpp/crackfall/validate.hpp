// The rules that a model must meet before any of it is used.
#pragma once

#include "crackfall/model.hpp"

namespace crackfall::internal {

/// Returns its argument, or throws an InputError for the first broken rule.
Model validated(Model model);

}  // namespace crackfall::internal
