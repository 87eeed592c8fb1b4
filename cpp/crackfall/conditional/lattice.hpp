// A few weighted points that stand in, without bias, for the standard normal distribution of a hot
// spot's own variables, far into its tails. Their probabilities add up to exactly 1.
//
// Along each harmful direction there is a point at every step of a randomly shifted lattice; its
// other coordinates are ordinary random numbers. A lattice of radii does the same for all other
// directions. Each point's weight is the density over the combined intensity of all lattices there:
// the balance heuristic of Veach and Guibas (1995). Ordinary points from where no lattice reaches
// share the probability that is left. So a poor direction adds scatter, but no bias.
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/draws.hpp"
#include "crackfall/conditional/split.hpp"

namespace crackfall::internal {

struct WeightedPoints {
  std::vector<Point> points;
  std::vector<double> probabilities;

  void clear() {
    points.clear();
    probabilities.clear();
  }
};

class Lattice {
 public:
  /// `directions` are unit vectors in `fields`, and share `density` points per standard deviation.
  Lattice(std::span<const std::size_t> fields, std::span<const Point> directions, double density,
          bool with_radii);

  /// Appends points out to `reach` standard deviations.
  void draw(double reach, Draws& draws, WeightedPoints& out) const;

 private:
  struct Batch;

  void place(Batch& batch, double reach, const double* normals) const;

  std::vector<std::size_t> fields_;
  std::vector<Point> directions_;
  double step_;
  double start_ = 0;
  double radial_step_;
  double radial_start_;
  double radial_intensity_;  // Times exp(r^2 / 2) / r^(dimension - 1).
  std::size_t ordinary_points_;
};

}  // namespace crackfall::internal
