// Builds the message of an InputError only when a rule is broken.
#pragma once

#include <cmath>
#include <sstream>

#include "crackfall/model.hpp"

namespace crackfall::internal {

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw InputError(message.str());
}

template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) refuse(parts...);
}

template <class... Parts>
void require_positive(double value, const Parts&... place) {
  require(std::isfinite(value) && value > 0, place..., " is ", value,
          ": it must be positive and finite");
}

}  // namespace crackfall::internal
