// Whole analyses, which take the sanitizers through every part of the cascade.
#include <algorithm>
#include <numeric>
#include <tuple>

#include "check.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "models.hpp"

namespace {

using namespace crackfall;

void test_one_bar_against_its_closed_form() {
  const Model model = one_bar();
  const double exact = one_bar_pf(1);
  const auto result = Analysis(model).monte_carlo({.horizon = 1, .samples = 200'000});
  check(std::abs(result.pf - exact) < 4 * result.cov * result.pf);
  check(result.interval[0] < result.pf && result.pf < result.interval[1] &&
        result.starts[0] == result.pf);

  const auto none = Analysis(model).monte_carlo({.horizon = 1e-3, .samples = 1000});
  check(none.pf == 0 && is_close(none.interval[1], 3.8268e-3, 1e-4));
}

// A girder of many spans has loose damage states.
void test_threads_screen_and_cache_change_nothing(int spans, std::uint64_t samples,
                                                  double horizon) {
  using namespace internal;
  const Simulator roomy(braced_girder(spans));
  const Simulator cramped(braced_girder(spans), nullptr, 1);
  std::vector<int> all(roomy.model().members.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<Inspection> inspections{{.time = 1, .hot_spots = {2, 7}},
                                            {.time = 4, .hot_spots = all, .pod = {.size = 2}}};

  for (const std::ptrdiff_t skipped : {0, 1, 2}) {
    const Schedule schedule(roomy.model(), roomy.variables(),
                            {inspections.begin() + skipped, inspections.end()}, 0);
    const Sampler sampler(schedule.dimension(), 1, 0);
    const auto summary = [&](const Simulator& simulator, int threads, bool screen) {
      const Tally tally = simulator.tally(sampler, 3, samples,
                                          {{.horizon = horizon}, &schedule, screen, {threads}});
      return std::tuple(tally.collapse.count, tally.starts, tally.breaks, tally.by_time);
    };
    const auto expected = summary(roomy, 1, false);
    check(std::get<0>(expected) > 5 && std::get<0>(expected) < samples - 5);
    check(summary(roomy, 1, true) == expected);
    check(summary(cramped, 3, true) == expected);
  }
}

void test_refusals() {
  const auto changed = [](auto change) {
    return [=] {
      Model model = braced_girder();
      change(model);
      static_cast<void>(Analysis(model));
    };
  };
  check(refuses(changed([](Model& m) { m.members[3].area = -1; }), "member '3': the area is -1"));
  check(refuses(changed([](Model& m) { m.members[3].to = 99; }), "no node number 99"));
  check(refuses(changed([](Model& m) { m.members[3].detail = 7; }), "no detail number 7"));
  check(refuses(changed([](Model& m) { m.nodes[8].fixed = {}; }), "mechanism"));
  check(refuses(changed([](Model& m) { m.details[1].critical = 50; }), "the width, 40"));
  check(refuses(changed([](Model& m) { m.details[1].tie_correlation = -1; }), "out of reach"));

  const Analysis analysis(braced_girder());
  check(refuses([&] { return analysis.stress_ranges(std::vector{50}); }, "no member number 50"));
  check(!analysis.stress_ranges(std::vector{5, 13, 14}));
  const MonteCarloOptions stopped{.horizon = 8, .poll = [] { throw InputError("stop"); }};
  check(refuses([&] { return analysis.monte_carlo(stopped); }, "stop"));
}

}  // namespace

void test_cascades() {
  test_one_bar_against_its_closed_form();
  test_threads_screen_and_cache_change_nothing(1, 300, 8);
  test_threads_screen_and_cache_change_nothing(20, 40, 12);
  test_refusals();
}
