// Whole analyses, which take the sanitizers through every part of the cascade.
#include <algorithm>
#include <numeric>

#include "crackfall/cascade/simulator.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("Monte Carlo on one bar gives the closed form") {
  const Model model = one_bar();
  const double exact = one_bar_pf(1);
  const auto result = Analysis(model).monte_carlo({.horizon = 1, .samples = 200'000});
  CHECK(result.cov < 0.02);
  CHECK(is_close(result.pf, exact, 4 * result.cov));
  CHECK(result.interval[0] < result.pf);
  CHECK(result.pf < result.interval[1]);
  CHECK(result.starts[0] == result.pf);

  const auto none = Analysis(model).monte_carlo({.horizon = 1e-3, .samples = 1000});
  CHECK(none.pf == 0);
  CHECK(is_close(none.interval[1], 3.8268e-3, 1e-4));
}

// The bar has one variable, so the samples that break are known one by one. Every platform must
// find the same.
TEST_CASE("Monte Carlo on one bar counts exactly the samples that break") {
  constexpr std::uint64_t samples = 50'000;
  const double critical_z = -normal_quantile(one_bar_pf(1));
  const RandomStream random(5, 0);
  std::uint64_t broken = 0;
  for (std::uint64_t sample = 0; sample < samples; ++sample) {
    std::array<double, 1> z{};
    random.normals(sample, z);
    broken += z[0] > critical_z ? 1 : 0;
  }
  CHECK(Analysis(one_bar()).monte_carlo({.horizon = 1, .samples = samples, .seed = 5}).collapses ==
        broken);
}

void check_that_shortcuts_change_nothing(int spans, std::uint64_t samples, double horizon) {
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
      return simulator.tally(sampler, 3, samples,
                             {{.horizon = horizon}, &schedule, screen, {threads}});
    };
    const Tally expected = summary(roomy, 1, false);
    CHECK(expected.collapse.count > 5);
    CHECK(expected.collapse.count < samples - 5);
    for (const Tally& tally : {summary(roomy, 1, true), summary(cramped, 3, true)}) {
      CHECK(tally.collapse.count == expected.collapse.count);
      CHECK(tally.starts == expected.starts);
      CHECK(tally.breaks == expected.breaks);
      CHECK(tally.by_time == expected.by_time);
    }
  }
}

TEST_CASE("threads, the screen and the cache change nothing") {
  check_that_shortcuts_change_nothing(1, 300, 8);
}

TEST_CASE("nor do they in a long girder, whose states hold upper bounds on the ranges") {
  check_that_shortcuts_change_nothing(20, 40, 12);
}

TEST_CASE("a seed gives the same answer on one thread and on two") {
  const Analysis analysis(braced_girder());
  const MonteCarloResult one =
      analysis.monte_carlo({.horizon = 4, .samples = 4000, .seed = 7, .threads = 1});
  const MonteCarloResult two =
      analysis.monte_carlo({.horizon = 4, .samples = 4000, .seed = 7, .threads = 2});
  CHECK(one.collapses > 20);
  CHECK(two.pf == one.pf);
  CHECK(two.takes_part == one.takes_part);
}

TEST_CASE("bad input is refused with its place and value") {
  const auto changed = [](auto change) {
    return [=] {
      Model model = braced_girder();
      change(model);
      static_cast<void>(Analysis(model));
    };
  };
  CHECK(refuses(changed([](Model& m) { m.members[3].area = -1; }), "member '3': the area is -1"));
  CHECK(refuses(changed([](Model& m) { m.members[3].to = 99; }), "no node number 99"));
  CHECK(refuses(changed([](Model& m) { m.members[3].detail = 7; }), "no detail number 7"));
  CHECK(refuses(changed([](Model& m) { m.nodes[8].fixed = {}; }), "mechanism"));
  CHECK(refuses(changed([](Model& m) { m.details[1].critical = 50; }), "the width, 40"));
  CHECK(refuses(changed([](Model& m) { m.details[1].tie_correlation = -1; }), "out of reach"));

  const Analysis analysis(braced_girder());
  CHECK(refuses([&] { return analysis.stress_ranges(std::vector{50}); }, "no member number 50"));
  CHECK(!analysis.stress_ranges(std::vector{5, 13, 14}));
  const MonteCarloOptions stopped{.horizon = 8, .poll = [] { throw InputError("stop"); }};
  CHECK(refuses([&] { return analysis.monte_carlo(stopped); }, "stop"));
}

}  // namespace
}  // namespace crackfall::internal
