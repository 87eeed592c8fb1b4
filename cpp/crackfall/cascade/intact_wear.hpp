// What the loads do to each hot spot of the intact structure, with nothing random: Miner sums,
// design lives, and the factors that make them match what is known.
#pragma once

#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"

namespace crackfall::internal {

/// What a hot spot's `design_life` or `measured` calls for.
struct Fit {
  double factor = 1;  ///< On its stress.
  double excess = 1;  ///< The damage that it gives over that asked for: above 1 at a cut-off.
};

/// All are at scale 1, on the design curve, and with other variables at their means.
class IntactWear {
 public:
  /// Keeps references to its arguments.
  IntactWear(const Model& model, const Variables& variables, const DamageStates& states);

  /// Both are NaN without an S-N curve.
  [[nodiscard]] double miner_sum(HotSpotIndex hot_spot, double time);
  [[nodiscard]] double design_life(HotSpotIndex hot_spot);
  /// The one range that, once in each cycle or crossing, does the damage of the loads at the
  /// model's age, on the flattest slope of its law.
  [[nodiscard]] double equivalent_range(HotSpotIndex hot_spot);
  [[nodiscard]] Fit fit(HotSpotIndex hot_spot);

  /// The crack's size at each of `times`, which rise, with every variable at its median. Empty if
  /// its detail has no size.
  [[nodiscard]] std::vector<double> median_sizes(HotSpotIndex hot_spot,
                                                 std::span<const double> times);

 private:
  [[nodiscard]] const Detail& detail(HotSpotIndex hot_spot) const {
    return model_.details[variables_.hot_spot(hot_spot).detail];
  }
  void activate(HotSpotIndex hot_spot, double factor);
  [[nodiscard]] std::span<const Cycling> present_cycles();
  [[nodiscard]] double exponent(HotSpotIndex hot_spot) const;

  const Model& model_;
  const Variables& variables_;
  const DamageStates& states_;
  ByField<std::vector<double>> values_;
  Cracks cracks_;
};

/// By each of the model's hot spots; 0 for one that never cracks.
std::vector<double> miner_sums(const Model& model, const Variables& variables,
                               const DamageStates& states, double time);

/// Multiplies each hot spot's `scf` by its fitted factor, and puts first the branch of each S-N
/// curve that bounds its damage most tightly. Returns the fits, by hot spot.
std::vector<Fit> fit_to_stresses(Model& model, const StressSource& source);

}  // namespace crackfall::internal
