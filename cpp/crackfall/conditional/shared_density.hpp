// The importance density of the variables that hot spots share.
//
// Beside the fitted components it always holds three that no pilot can move: the true density,
// which bounds the weights; a sweep along each direction in which the shared variables weaken some
// crack; and one of inflated variance, for all other directions. Successive samples step evenly
// through the sweeps, so a way to collapse that lies on one is met for certain.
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
  /// A sample of the pilot.
  struct Trial {
    std::span<const double> point;
    double weight;      ///< Of what is sought, clipped so that no few points decide the fit.
    double share;       ///< Of what is sought, as it is.
    double log_height;  ///< ln of what is sought given the point, over its mean.
  };

  std::vector<std::vector<double>> sweeps{};  ///< Unit vectors.
  double reach = 0;                           ///< Of the sweeps, in standard deviations.
  std::vector<Component> fitted{};

  /// `pick` is uniform, and chooses the component and the place on a sweep.
  void draw(double pick, Draws& draws, std::span<double> shared) const;
  /// ln of the standard normal density over this one.
  [[nodiscard]] double log_weight(std::span<const double> shared) const;

  /// By k-means from the weightiest points that lie apart. A point that would still carry a large
  /// weight then gets a component of its own.
  void fit(std::vector<Trial> trials);
};

}  // namespace crackfall::internal
