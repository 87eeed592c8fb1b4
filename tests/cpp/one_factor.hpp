// Normal variables that share one factor. Given the factor they are independent, so any joint
// probability is an integral in one dimension.
#pragma once

#include "crackfall/probability/normal.hpp"
#include "support.hpp"

namespace crackfall::internal {

/// A standard normal variable is below `limit`. Two correlate by the product of their loadings.
struct FactorEvent {
  double limit;
  double loading;

  [[nodiscard]] double given(double factor) const {
    return normal_cdf((limit - loading * factor) / std::sqrt(1 - loading * loading));
  }
};

template <class Conditional>
double over_the_factor(const Conditional& probability) {
  return simpson([&](double z) { return normal_pdf(z) * probability(z); }, -16, 16, 1600);
}

template <class... Events>
double all_occur(const Events&... events) {
  return over_the_factor([&](double z) { return (events.given(z) * ...); });
}

}  // namespace crackfall::internal
