// The bivariate and trivariate normal distributions.
#include "crackfall/probability/multinormal.hpp"
#include "one_factor.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("orthant probabilities have their closed forms") {
  constexpr double pi = std::numbers::pi;
  for (const double rho : {-1.0, -0.999, -0.4, 0.0, 0.7, 0.99999, 1.0}) {
    CAPTURE(rho);
    CHECK(is_within(bivariate_cdf(0, 0, rho), 0.25 + std::asin(rho) / (2 * pi), 1e-10));
  }
  const double angles = std::asin(0.3) + std::asin(-0.6) + std::asin(0.5);
  CHECK(is_close(trivariate_cdf({0, 0, 0, 0.3, -0.6, 0.5}), 0.125 + angles / (4 * pi), 1e-7));
  CHECK(is_close(bivariate_cdf(-3, infinity, 0.5), normal_cdf(-3), 1e-14));
  CHECK(bivariate_cdf(-infinity, 2, 0.5) == 0);
}

TEST_CASE("joint normal probabilities keep their relative accuracy in the tails") {
  for (const double depth : {-1.0, 1.5, 4.0, 7.0}) {
    for (const double loading : {-0.5, 0.3, 0.95}) {
      CAPTURE(depth);
      CAPTURE(loading);
      const FactorEvent a{-depth, 0.9};
      const FactorEvent b{0.5 - depth, loading};
      const FactorEvent c{1 - depth, 0.6};
      const Triple triple{a.limit, b.limit, c.limit, 0.9 * loading, 0.9 * 0.6, loading * 0.6};
      const double both = all_occur(a, b);
      const double all = all_occur(a, b, c);
      CHECK(is_close(bivariate_cdf(a.limit, b.limit, triple.ab), both, 1e-8));
      CHECK(is_close(trivariate_cdf(triple), all, 1e-6));
      CHECK(is_close(pair_covariance(triple), all - both * normal_cdf(c.limit), 1e-6));
    }
  }
}

TEST_CASE("a correlation is recovered from its covariance") {
  for (const double loading : {0.1, 0.7, 0.99}) {
    const double joint = all_occur(FactorEvent{-4, loading}, FactorEvent{-3, loading});
    const double covariance = joint - normal_cdf(-4) * normal_cdf(-3);
    CHECK(is_close(correlation_for(-4, -3, covariance, normal_cdf(-4) - joint, 0.5),
                   loading * loading, 1e-5));
  }
}

}  // namespace
}  // namespace crackfall::internal
