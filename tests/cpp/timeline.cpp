// Periods, growth of traffic and retrofits, against the integrals of their cycles.
#include <algorithm>

#include "crackfall/fatigue/timeline.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// In years of the load's own cycles.
double cycles_by(const Timeline& timeline, std::size_t load, double time) {
  double sum = 0;
  for (const Stretch& stretch : timeline.from(0)) {
    if (stretch.start >= time) break;
    sum += stretch.shares[load] *
           stretch.clock(stretch.start, std::min(stretch.end, time) - stretch.start);
  }
  return sum;
}

TEST_CASE("loads that grow at different rates each get their own cycles") {
  Model model = one_bar();
  CHECK(Timeline(model).is_steady());
  model.cyclic = {{.cycles = 1e6, .growth = 0.04}, {.cycles = 1e5, .growth = -0.01}};
  const Timeline timeline(model);
  for (const double time : {0.3, 17.0, 100.0}) {
    CAPTURE(time);
    CHECK(
        is_close(cycles_by(timeline, 0, time), (std::pow(1.04, time) - 1) / std::log(1.04), 1e-12));
    CHECK(
        is_close(cycles_by(timeline, 1, time), (std::pow(0.99, time) - 1) / std::log(0.99), 1e-5));
  }
  const Stretch& stretch = timeline.from(17).front();
  CHECK(is_close(stretch.duration(17, stretch.clock(17, 0.01)), 0.01, 1e-12));
}

TEST_CASE("periods and retrofits change the cycles and the ranges from their times on") {
  Model model = one_bar();
  model.cyclic[0].periods = {{.start = 10, .cycles = 3e6, .factor = 0.5}};
  model.retrofits = {{.time = 15, .members = {0}, .stress_factor = 0.8}};
  const Timeline timeline(model);
  const auto factor_at = [&](double time) {
    return std::exp(timeline.regime(timeline.from(time).front()).log_factor(0, 0));
  };
  CHECK(is_close(cycles_by(timeline, 0, 20), 10 + 3 * 10, 1e-14));
  CHECK(factor_at(9.9) == 1);
  CHECK(is_close(factor_at(10), 0.5, 1e-14));
  CHECK(is_close(factor_at(15), 0.4, 1e-14));
  // It bounds the damage at m = 3, and leaves out the relief of the retrofit.
  CHECK(is_close(timeline.exposure(0, 20, 3), 10 + 30 * std::pow(0.5, 3), 1e-14));
}

}  // namespace
}  // namespace crackfall::internal
