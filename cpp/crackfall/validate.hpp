// The rules that a model must meet before any of it is used.
#pragma once

#include "crackfall/model.hpp"

namespace crackfall::internal {

/// Throws an InputError for the first broken rule. Otherwise it returns the model with its defaults
/// spelt out: each member's area and G, and all hot spots, in the order of their members.
Model validated(Model model);

}  // namespace crackfall::internal
