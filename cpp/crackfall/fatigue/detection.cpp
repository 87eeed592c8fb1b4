#include "crackfall/fatigue/detection.hpp"

#include <cmath>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/interpolate.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

void Pod::miss_probabilities(std::span<double> values) const {
  const double shift = std::log(size);
  const double b = slope;
  switch (kind) {
    case Kind::log_logistic:
      return map_in_place(values, [=](double x) { return 1 / (1 + fast_exp(b * (x - shift))); });
    case Kind::exponential:
      return map_in_place(values, [=](double x) { return fast_exp(-fast_exp(x - shift)); });
    case Kind::lognormal:
      return map_in_place(values, [=](double x) { return fast_normal_cdf(b * (shift - x)); });
    case Kind::broken:
      return map_in_place(values, [](double) { return 1.0; });
    case Kind::table:
      for (double& value : values) value = 1 - interpolate(sizes, probabilities, std::exp(value));
  }
}

}  // namespace crackfall::internal
