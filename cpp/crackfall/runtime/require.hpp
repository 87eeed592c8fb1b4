// Builds the message of an InputError only when a rule is broken.
#pragma once

#include <cmath>
#include <sstream>
#include <string>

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

template <class... Parts>
void require_not_negative(double value, const Parts&... place) {
  require(std::isfinite(value) && value >= 0, place..., " is ", value,
          ": it must be finite and not negative");
}

/// Runs `check`, and says where a refusal belongs.
template <class Check>
void at(const std::string& place, const Check& check) {
  try {
    check();
  } catch (const InputError& error) {
    refuse(place, ": ", error.what());
  }
}

}  // namespace crackfall::internal
