// The intensity k(a) = Y(a) sqrt(pi a) of one geometry, up to its critical size, and the crack
// integral I = integral of k^-m da from a size to the critical one.
//
// Sizes are given as x = ln a. ln k is stored as polynomials on panels in x, which are halved until
// both they and Gauss's rule on them are good to about 1e-10. Every geometry then costs the same.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/runtime/fast_math.hpp"

namespace crackfall::internal {

struct GaussRule {
  static constexpr std::size_t size = 8;
  static constexpr std::array<double, size> nodes{
      -0.9602898564975363, -0.7966664774136267, -0.5255324099163290, -0.1834346424956498,
      0.1834346424956498,  0.5255324099163290,  0.7966664774136267,  0.9602898564975363};
  static constexpr std::array<double, size> weights{
      0.1012285362903763, 0.2223810344533745, 0.3137066458778873, 0.3626837833783620,
      0.3626837833783620, 0.3137066458778873, 0.2223810344533745, 0.1012285362903763};
};

/// I for a constant Y, given ln k at the critical size. It has no pole at m = 2. Vectorises.
inline double constant_factor_integral(double x, double critical_x, double critical_log_k,
                                       double m) {
  const double span = larger(critical_x - x, 0.0);
  const double growth = (m / 2 - 1) * span;
  const double mean =
      std::abs(growth) < 0.34 ? small_exprel(growth) : (fast_exp(growth) - 1) / growth;
  return fast_exp(critical_x - m * critical_log_k) * span * mean;
}

/// The x from which `constant_factor_integral` is `integral`. Vectorises.
inline double constant_factor_position(double integral, double critical_x, double critical_log_k,
                                       double m) {
  const double scaled = integral * fast_exp(m * critical_log_k - critical_x);
  const double growth = larger(1 + (m / 2 - 1) * scaled, 0.0);
  return critical_x - scaled * (growth == 1 ? 1.0 : fast_log(growth) / (growth - 1));
}

class CrackPath {
 public:
  /// ln k is monotone on each.
  struct Panel {
    double low;
    double high;
    double middle;
    double inverse_half_width;
    std::array<double, 10> fit;

    [[nodiscard]] double log_k(double x) const {
      return polynomial(fit, (x - middle) * inverse_half_width);
    }
  };

  CrackPath(const Geometry& geometry, double critical);

  [[nodiscard]] bool has_constant_factor() const { return panels_.size() == 1; }
  [[nodiscard]] double critical_x() const { return panels_.front().high; }
  [[nodiscard]] double critical_log_k() const { return critical_log_k_; }

  /// The panel into which a crack grows from x.
  [[nodiscard]] const Panel& panel(double x) const { return panels_[panel_index(x)]; }

  /// 0 at and beyond the critical size.
  [[nodiscard]] double integral(double x, double m) const;
  /// The inverse of `integral`, known to be at least `lowest`.
  [[nodiscard]] double position(double target, double m, double lowest) const;

 private:
  [[nodiscard]] std::size_t panel_index(double x) const;
  void add_panels(const Geometry& geometry, double low, double high);

  std::vector<Panel> panels_;  // From the critical size down. The last has a constant Y and no end.
  double critical_log_k_;
  // At the Gauss points of all panels but the last: ln k, and the weight times a.
  std::vector<double> node_log_k_;
  std::vector<double> node_weights_;
};

}  // namespace crackfall::internal
