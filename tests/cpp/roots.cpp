// The bracketed root finder, and interpolation in a table.
#include "crackfall/runtime/roots.hpp"
#include "crackfall/runtime/interpolate.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("a smooth root takes far fewer steps than bisection") {
  int calls = 0;
  const auto cubic = [&](double x) {
    ++calls;
    return x * x * x - 2;
  };
  CHECK(is_close(rising_root(cubic, 1, 2, 1e-14), std::cbrt(2), 1e-14));
  CHECK(calls < 15);
}

TEST_CASE("a root is found where false position stalls") {
  CHECK(is_close(rising_root([](double x) { return std::exp(x) - 2; }, -5, 200, 1e-12), std::log(2),
                 1e-11));
  CHECK(is_within(rising_root([](double x) { return std::pow(x - 1, 9); }, 0, 5, 1e-9), 1, 1e-8));
  CHECK(is_within(rising_root([](double x) { return x < 0.3 ? -1 : 1e6; }, 0, 1, 1e-9), 0.3, 1e-9));
}

TEST_CASE("without a crossing, the root is the nearer end") {
  const auto line = [](double x) { return x; };
  CHECK(rising_root(line, 1, 2, 1e-9) == 1);
  CHECK(rising_root(line, -3, -2, 1e-9) == -2);
}

TEST_CASE("a table is linear between its rows, and constant beyond them") {
  const std::vector<double> xs{1, 2, 6};
  const std::vector<double> ys{10, 30, 10};
  CHECK(interpolate(xs, ys, 0) == 10);
  CHECK(interpolate(xs, ys, 2) == 30);
  CHECK(interpolate(xs, ys, 3) == 25);
  CHECK(interpolate(xs, ys, 7) == 10);
}

}  // namespace
}  // namespace crackfall::internal
