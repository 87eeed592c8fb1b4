// The vectorised exp and log, against the standard library's.
#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/simd.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

template <class Fast, class Exact>
void compare_on_a_grid(const Fast& fast, const Exact& exact, double low, double high) {
  constexpr int count = 4001;
  std::vector<double> points(count);
  for (int i = 0; i < count; ++i) points[i] = low + (high - low) * (i + 0.37) / count;
  std::vector<double> values = points;
  map_in_place(values, fast);
  for (int i = 0; i < count; ++i) {
    CAPTURE(points[i]);
    REQUIRE(is_close(values[i], exact(points[i]), 1e-15));
  }
}

TEST_CASE("fast_exp is good to a few units in the last place") {
  compare_on_a_grid([](double x) { return fast_exp(x); }, [](double x) { return std::exp(x); },
                    -700, 700);
}

TEST_CASE("fast_log is good to a few units in the last place") {
  for (const double high : {1e-200, 3.0, 1e200}) {
    compare_on_a_grid([](double x) { return fast_log(x); }, [](double x) { return std::log(x); }, 0,
                      high);
  }
}

TEST_CASE("fast_exp and fast_log keep NaN, and have the right limits") {
  std::vector<double> powers{not_a_number, infinity, -infinity, 0, 800, -800};
  map_in_place(powers, [](double x) { return fast_exp(x); });
  CHECK(std::isnan(powers[0]));
  CHECK(std::vector(powers.begin() + 1, powers.end()) ==
        std::vector<double>{infinity, 0, 1, infinity, 0});

  std::vector<double> logs{not_a_number, -infinity, -1, infinity, 0, 1};
  map_in_place(logs, [](double x) { return fast_log(x); });
  for (int i = 0; i < 3; ++i) CHECK(std::isnan(logs[i]));
  CHECK(std::vector(logs.begin() + 3, logs.end()) == std::vector<double>{infinity, -infinity, 0});
}

}  // namespace
}  // namespace crackfall::internal
