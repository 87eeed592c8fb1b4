// Maps standard normal values to a distribution: x = F^-1(Phi(z)), which rises with z.
#pragma once

#include <span>

#include "crackfall/model.hpp"

namespace crackfall::internal {

class Marginal {
 public:
  explicit Marginal(const Distribution& distribution = {});

  /// Replaces each z by its x.
  void transform(std::span<double> values) const;
  [[nodiscard]] double at(double z) const;
  /// ln F(x), with full relative accuracy where F is near 1.
  [[nodiscard]] double log_cdf(double x) const;

  [[nodiscard]] bool is_random() const { return kind_ != Distribution::Kind::constant; }
  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double std() const { return std_; }

 private:
  Distribution::Kind kind_;
  double mean_;
  double std_;
  double location_;
  double spread_;
};

/// The Pearson correlation of two variables whose normal images have correlation `rho`.
double pearson_correlation(const Marginal& first, const Marginal& second, double rho);

/// The inverse of `pearson_correlation` (Nataf). Refuses a value out of reach, giving the range.
double normal_correlation(const Marginal& first, const Marginal& second, double pearson);

}  // namespace crackfall::internal
