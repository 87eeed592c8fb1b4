// Gauss-Kronrod quadrature, against integrals in closed form.
#include <numbers>

#include "crackfall/probability/kronrod.hpp"
#include "crackfall/runtime/fast_math.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("one panel of Kronrod's rule is exact up to degree 22") {
  for (int degree = 0; degree <= 22; ++degree) {
    CAPTURE(degree);
    const auto power = [=](double x) { return std::pow(x, degree); };
    CHECK(is_close(integrate(power, {0, 1}, infinity), 1.0 / (degree + 1), 1e-14));
  }
}

TEST_CASE("quadrature refines around a peak, a kink and a singular slope") {
  const auto peak = [](double x) { return 1 / (1e-6 + x * x); };
  CHECK(is_close(integrate(peak, {-1, 2}, 1e-8), 1e3 * (std::atan(1e3) + std::atan(2e3)), 1e-8));
  CHECK(is_close(integrate([](double x) { return std::abs(x); }, {-1, 0, 2}, 1e-8), 2.5, 1e-14));
  CHECK(is_close(integrate([](double x) { return std::sqrt(x); }, {0, 1}, 1e-9), 2.0 / 3, 1e-9));
}

TEST_CASE("the tolerance of vectorised quadrature is relative, however small the integral") {
  const auto decay = [](double x) { return fast_exp(-x); };
  CHECK(is_close(integrate_vectorised(decay, 500, 600, 1e-9), std::exp(-500), 1e-9));
}

}  // namespace
}  // namespace crackfall::internal
