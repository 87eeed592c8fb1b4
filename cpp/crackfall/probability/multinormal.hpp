// Probabilities that two or three standard normal variables are all below their limits, with
// relative accuracy in the tails. Limits may be infinite and correlations may be +1 or -1.
#pragma once

namespace crackfall::internal {

/// Limits of variables a, b and c, and their correlations.
struct Triple {
  double a, b, c;
  double ab, ac, bc;
};

double bivariate_cdf(double a, double b, double correlation);

double trivariate_cdf(Triple triple);

/// P(a, b and c) - P(a and b) P(c). Much faster than `trivariate_cdf`.
double pair_covariance(Triple triple);

/// P(a and b) - P(a) P(b) at correlation 1.
double greatest_covariance(double a, double b);

/// The correlation in [0, 1] at which P(a and b) - P(a) P(b) is `covariance`. `shortfall` is what
/// that lacks of the greatest; the smaller of the two is matched, so neither is lost by rounding.
double correlation_for(double a, double b, double covariance, double shortfall, double guess);

}  // namespace crackfall::internal
