// The standard normal distribution, far into its tails.
#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/simd.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// Laplace's continued fraction for Phi(-z), from z = 2 up.
double laplace_tail(double z) {
  double denominator = z;
  for (int k = 200; k > 0; --k) denominator = z + k / denominator;
  return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi) / denominator;
}

TEST_CASE("the normal tail and its quantile keep their relative accuracy") {
  for (const double z : {2.0, 3.7, 6.0, 9.5, 20.0, 37.0}) {
    CAPTURE(z);
    const double tail = laplace_tail(z);
    CHECK(is_close(normal_cdf(-z), tail, 1e-12));
    CHECK(is_close(normal_quantile(tail), -z, 1e-13));
    CHECK(is_close(normal_hazard_sum(z), -std::log(tail), 1e-13));
    CHECK(is_close(normal_hazard_sum(-z), -std::log1p(-tail), 1e-12));
  }
}

TEST_CASE("the normal quantile has its tabled values and its limits") {
  CHECK(is_close(normal_quantile(0.975), 1.959963984540054, 1e-14));
  CHECK(is_within(normal_quantile(0.5), 0, 1e-15));
  CHECK(normal_quantile(0) == -infinity);
  CHECK(normal_quantile(1) == infinity);
}

TEST_CASE("the vectorised normal CDF agrees with erfc, and the quantile inverts it") {
  std::vector<double> points(1000);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = 8 - 0.045 * static_cast<double>(i);
  std::vector<double> values = points;
  map_in_place(values, [](double z) { return fast_normal_cdf(z); });
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double z = points[i];
    CAPTURE(z);
    REQUIRE(is_close(values[i], normal_cdf(z), 1e-12));
    if (z < 0) REQUIRE(is_close(normal_quantile(normal_cdf(z)), z, 1e-12));
  }
}

}  // namespace
}  // namespace crackfall::internal
