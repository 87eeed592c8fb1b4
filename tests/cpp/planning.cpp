// The forecast that the search for a plan of inspections goes by.
#include <numeric>

#include "crackfall/planning/forecast.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t forecast_steps = 8;
constexpr double forecast_horizon = 0.6;
constexpr double forecast_tolerance = 0.1;

struct Totals {
  double risk;
  double repairs;
};

// Method 2 finds every crack. A repair draws all of the bar's variables anew.
Totals forecast_one_bar(const std::array<std::uint8_t, forecast_steps>& plan) {
  const Simulator simulator(one_bar());
  const Schedule records(simulator.model(), simulator.variables(), {}, 0);
  std::vector<double> edges(forecast_steps + 1);
  for (std::size_t t = 0; t <= forecast_steps; ++t)
    edges[t] = forecast_horizon * static_cast<double>(t) / forecast_steps;
  const std::vector<Pod> pods{{.kind = Pod::Kind::broken}, {.size = 1e-6, .slope = 4}};
  Forecast forecast(simulator, records, Calendar(edges, pods, {.renews_all = true}));
  forecast.set({{0}}, {Mode{}}, {});
  std::array<double, 2 * forecast_steps> out{};
  forecast.evaluate(plan, out);
  return {std::accumulate(out.begin(), out.begin() + forecast_steps, 0.0),
          std::accumulate(out.begin() + forecast_steps, out.end(), 0.0)};
}

TEST_CASE("the forecast of one bar with no visit") {
  const Totals totals = forecast_one_bar({});
  CHECK(is_close(totals.risk, one_bar_pf(forecast_horizon), forecast_tolerance));
  CHECK(totals.repairs == 0);
}

// The visit halves the time into two independent lives.
TEST_CASE("the forecast of one bar renewed halfway") {
  std::array<std::uint8_t, forecast_steps> plan{};
  plan[forecast_steps / 2] = 2;
  const Totals totals = forecast_one_bar(plan);
  CHECK(is_close(totals.risk, 1 - std::pow(1 - one_bar_pf(forecast_horizon / 2), 2),
                 forecast_tolerance));
  CHECK(is_close(totals.repairs, 1, 1e-3));
}

}  // namespace
}  // namespace crackfall::internal
