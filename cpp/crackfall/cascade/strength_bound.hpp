// A rigorous, linear lower bound on the fatigue strength of a group's cracks.
//
// A crack survives N cycles of a range S if ln S < (ln I(a0, m) - ln C - ln N) / m - ln B, B being
// the model factor. The right side is its log strength. Inside a box of the normal images z, that
// is at least intercept - sum of slope * z. The slopes only decide how tight the bound is. The
// intercept is the least value over a grid of cells, each bounded by monotonicity, or by convexity
// in m. A threshold or a second stage only slows a crack, so the bound holds for them too. For
// an S-N curve, the first branch's life times the two resistances takes the place of I / C.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "crackfall/cascade/variables.hpp"

namespace crackfall::internal {

/// The fields that all laws have.
inline constexpr std::size_t bounded_fields = field::first_own;

/// The box: |z| <= reach for each variable.
struct StrengthBox {
  explicit StrengthBox(const Variables& variables, const Group& group);

  std::array<double, bounded_fields> reaches{};
  std::array<double, 2> exponents{};  ///< The least and greatest m inside it.
};

class StrengthBound {
 public:
  /// The bound is tightest for a range of about exp(log_range).
  StrengthBound(const Variables& variables, const Group& group, const StrengthBox& box,
                double log_range);

  [[nodiscard]] const std::array<double, bounded_fields>& slopes() const { return slopes_; }

  /// Writes the intercept of each of the group's cracks, for exp(log_cycles) cycles.
  void intercepts(double log_cycles, float* out) const;

 private:
  // The intercept is the least of these, each less ln N / m.
  struct Corner {
    double value;
    double m;
  };

  [[nodiscard]] std::vector<Corner> corners(const Group& group, const StrengthBox& box,
                                            std::size_t detail) const;

  std::array<double, bounded_fields> slopes_{};
  double exponent_slope_ = 0;  // On the normal image of m, before a Nataf tie is spelt out.
  double own_C_slope_ = 0;
  std::vector<std::vector<Corner>> corners_;  // One list for each detail in the group.
  std::vector<std::size_t> lists_;            // By crack.
};

}  // namespace crackfall::internal
