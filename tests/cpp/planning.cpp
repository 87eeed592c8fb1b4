// The forecast that the search for a plan of inspections goes by.
#include <numeric>

#include "check.hpp"
#include "crackfall/planning/forecast.hpp"
#include "models.hpp"

namespace {

using namespace crackfall;
using namespace crackfall::internal;

constexpr std::size_t steps = 8;
constexpr double horizon = 0.6;
constexpr double tolerance = 0.1;

struct Totals {
  double risk;
  double repairs;
};

// Method 2 finds every crack. A repair draws all of the bar's variables anew.
Totals forecast_one_bar(const std::array<std::uint8_t, steps>& plan) {
  const Simulator simulator(one_bar());
  const Schedule records(simulator.model(), simulator.variables(), {}, 0);
  std::vector<double> edges(steps + 1);
  for (std::size_t t = 0; t <= steps; ++t) edges[t] = horizon * static_cast<double>(t) / steps;
  const std::vector<Pod> pods{{.kind = Pod::Kind::broken}, {.size = 1e-6, .slope = 4}};
  Forecast forecast(simulator, records, Calendar(edges, pods, {.renews_all = true}));
  forecast.set({{0}}, {Mode{}}, {});
  std::array<double, 2 * steps> out{};
  forecast.evaluate(plan, out);
  return {std::accumulate(out.begin(), out.begin() + steps, 0.0),
          std::accumulate(out.begin() + steps, out.end(), 0.0)};
}

void test_one_bar_with_no_visit() {
  const Totals totals = forecast_one_bar({});
  check(is_close(totals.risk, one_bar_pf(horizon), tolerance));
  check(totals.repairs == 0);
}

// The visit halves the time into two independent lives.
void test_one_bar_renewed_halfway() {
  std::array<std::uint8_t, steps> plan{};
  plan[steps / 2] = 2;
  const Totals totals = forecast_one_bar(plan);
  check(is_close(totals.risk, 1 - std::pow(1 - one_bar_pf(horizon / 2), 2), tolerance));
  check(is_close(totals.repairs, 1, 1e-3));
}

}  // namespace

void test_planning() {
  test_one_bar_with_no_visit();
  test_one_bar_renewed_halfway();
}
