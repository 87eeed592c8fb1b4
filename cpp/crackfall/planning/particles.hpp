// A fixed set of weighted cracks that stands for all that one hot spot can have.
//
// They lie in a plane of its standard normal space. The first axis is the direction in which the
// crack weakens fastest, cut into fine cells. The second trades initial size against growth at an
// equal life, and has a few Gauss points: of two such cracks, the larger is the easier to find.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "crackfall/cascade/simulator.hpp"

namespace crackfall::internal {

/// How one crack grows in one damage state, if it is never repaired.
struct Growing {
  static constexpr std::size_t knots = 12;

  double damage_rate = 0;  ///< The inverse of its life.
  std::array<double, knots> ages{};
  std::array<double, knots> log_sizes{};
};

class Particles {
 public:
  static constexpr std::size_t cells = 48;
  static constexpr std::size_t across = 4;
  static constexpr std::size_t count = cells * across;  ///< Numbered by cell, and then across.
  using Values = std::array<float, count>;

  Particles(const Simulator& simulator, HotSpotIndex hot_spot, double horizon, bool renews_all);

  /// The cracks at the edges of all cells, if they are new at `birth`. Particle p lies between
  /// those numbered p and p + `across`.
  [[nodiscard]] std::vector<Growing> grow(const DamageState& state, double birth,
                                          bool with_sizes) const;
  /// The share of a particle that has broken, from the shares of their lives that its edges have
  /// spent.
  [[nodiscard]] static float broken_share(std::size_t particle, double stronger, double weaker);
  [[nodiscard]] static float share_of_cell(std::size_t particle) {
    return across_weights[particle % across];
  }
  /// The middle of a cell, in standard deviations.
  [[nodiscard]] static double weakness(std::size_t cell);

  /// A lineage is the cracks that differ only in what a repair renews. These are their
  /// probabilities, and for each the probability of each particle.
  std::vector<double> lineages;
  std::vector<Values> given_lineage;
  /// The share of the variance along the first axis that all hot spots have in common.
  double common_share = 0;

 private:
  // Gauss-Hermite.
  static constexpr std::array<float, across> across_points{-2.334414F, -0.741964F, 0.741964F,
                                                           2.334414F};
  static constexpr std::array<float, across> across_weights{0.045876F, 0.454124F, 0.454124F,
                                                            0.045876F};

  // The normal images of the hot spot's variables, and last that of the scale.
  using Images = std::array<double, field::count + 1>;

  void start(Cracks& cracks, const Images& images) const;
  void find_axes();
  void find_lineages(bool renews_all);

  const Simulator& simulator_;
  HotSpotIndex hot_spot_;
  const Group& group_;
  double horizon_;
  Images weakening_{};
  Images trade_{};
};

}  // namespace crackfall::internal
