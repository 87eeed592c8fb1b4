// The building blocks, against the standard library and published values.
#include <algorithm>
#include <vector>

#include "check.hpp"
#include "crackfall/fatigue/rainflow.hpp"
#include "crackfall/probability/normal.hpp"
#include "crackfall/probability/random.hpp"
#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/simd.hpp"

namespace {

using namespace crackfall::internal;

template <class Fast, class Exact>
double worst_error(const Fast& fast, const Exact& exact, double low, double high) {
  constexpr int count = 4001;
  std::vector<double> points(count);
  for (int i = 0; i < count; ++i) points[i] = low + (high - low) * (i + 0.37) / count;
  std::vector<double> values = points;
  map_in_place(values, fast);
  double worst = 0;
  for (int i = 0; i < count; ++i)
    worst = std::max(worst, std::abs(values[i] / exact(points[i]) - 1));
  return worst;
}

void test_fast_functions() {
  const auto exp = [](double x) { return fast_exp(x); };
  const auto log = [](double x) { return fast_log(x); };
  check(worst_error(exp, [](double x) { return std::exp(x); }, -700, 700) < 1e-15);
  for (const double high : {1e-200, 3.0, 1e200}) {
    check(worst_error(log, [](double x) { return std::log(x); }, 0, high) < 1e-15);
  }
  check(worst_error([](double z) { return fast_normal_cdf(z); }, normal_cdf, -30, 8) < 1e-12);
  check(worst_error([](double z) { return normal_quantile(normal_cdf(z)); },
                    [](double z) { return z; }, -37, -0.01) < 1e-12);

  std::vector<double> values{not_a_number, infinity, -infinity, 0, -1, 800, -800, 1};
  std::vector<double> logs = values;
  map_in_place(values, exp);
  map_in_place(logs, log);
  check(std::isnan(values[0]) && values[1] == infinity && values[2] == 0 && values[3] == 1);
  check(values[5] == infinity && values[6] == 0);
  check(std::isnan(logs[0]) && logs[1] == infinity && std::isnan(logs[2]));
  check(logs[3] == -infinity && std::isnan(logs[4]) && logs[7] == 0);
}

void test_random_numbers() {
  // The known answer of Threefry-4x32-13 for a zero counter and key.
  check(threefry({}, {}) == RandomWords{0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a});

  constexpr std::size_t variables = 2000;
  constexpr std::size_t lanes = RandomStream::lanes;
  const RandomStream random(3, 9);
  std::vector<float> rough(variables * lanes);
  std::vector<double> exact(variables);
  double worst = 0;
  for (std::uint64_t first = 0; first < 20 * lanes; first += lanes) {
    const std::uint32_t far_out = random.rough_normals(first, variables, rough.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      random.normals(first + lane, exact);
      for (std::size_t v = 0; v < variables && (far_out >> lane & 1) == 0; ++v) {
        worst = std::max(worst, std::abs(exact[v] - rough[v * lanes + lane]));
      }
    }
  }
  check(worst > 0 && worst < RandomStream::rough_error);
}

void test_rainflow() {
  // The history of the worked example in ASTM E1049, counted as one that repeats.
  const std::vector<double> history{-2, 1, -3, 5, -1, 3, -4, 4, -2};
  check(repeated_rainflow(history) == std::vector<double>{9, 7, 4, 3});
  check(repeated_rainflow({0, 3, 2, 6, 5, 10}) == std::vector<double>{10, 1, 1});
}

struct Large {
  int number;
  [[nodiscard]] static std::size_t bytes() { return 1000; }
};

void test_threads_and_cache() {
  const BoundedCache<int, Large> cache(100'000);
  std::vector<std::weak_ptr<const Large>> seen(5000);
  std::vector<int> found(seen.size());
  parallel_for(seen.size(), {.threads = 4}, [&](std::size_t task, int) {
    const int key = static_cast<int>(task / 2);
    const auto value = cache.get(key, [&] { return Large{key}; });
    seen[task] = value;
    found[task] = value->number == key ? 1 : 0;
  });
  check(std::count(found.begin(), found.end(), 1) == 5000);
  const auto kept = std::count_if(seen.begin(), seen.end(), [](auto& s) { return !s.expired(); });
  check(kept > 0 && kept <= 200);

  const auto throws = [](std::size_t task, int) {
    if (task == 17) throw crackfall::InputError("task 17");
  };
  check(refuses([&] { parallel_for(100, {.threads = 3}, throws); }, "task 17"));
}

}  // namespace

void test_numerics() {
  test_fast_functions();
  test_random_numbers();
  test_rainflow();
  test_threads_and_cache();
}
