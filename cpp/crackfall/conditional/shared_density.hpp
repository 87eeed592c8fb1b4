// The importance density of the variables that hot spots share.
//
// Beside the fitted components it always holds the true density, which bounds the weights, and one
// of inflated variance, which reaches far out in every direction.
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/draws.hpp"

namespace crackfall::internal {

struct SharedDensity {
  struct Component {
    double share;
    std::vector<double> centre;
    std::vector<double> spreads;
  };

  std::vector<Component> fitted{};
  double wide_spread = 1;

  void draw(Draws& draws, std::span<double> shared) const;
  /// ln of the standard normal density over this one.
  [[nodiscard]] double log_weight(std::span<const double> shared) const;

  /// Moves `fitted` to weighted points, by k-means from the weightiest that lie apart.
  void fit(std::span<const std::vector<double>> points, std::span<const double> weights);
};

}  // namespace crackfall::internal
