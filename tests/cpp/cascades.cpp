// Whole analyses, which take the sanitizers through every part of the cascade.
#include <algorithm>
#include <numbers>
#include <numeric>
#include <tuple>

#include "check.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "crackfall/crackfall.hpp"
#include "crackfall/probability/normal.hpp"

namespace {

using namespace crackfall;
using Kind = Distribution::Kind;

Detail plain_detail() {
  return {.critical = 20,
          .C = {{Kind::lognormal, 3e-13, 1.5e-13}},
          .m = {{Kind::constant, 3}},
          .a0 = {{Kind::constant, 0.2}}};
}

// Spans of four X-braced panels that use every kind of detail and load.
Model braced_girder(int spans = 1) {
  const int last = 8 * spans;
  Model model;
  for (int i = 0; i < last + 2; ++i) {
    const int panel = i / 2;
    model.nodes.push_back({.id = std::to_string(i),
                           .position = {2000.0 * panel, 1500.0 * (i % 2), 0},
                           .fixed = {i == 0, i % 8 == 0, false}});
  }
  const auto add = [&](int from, int to) {
    const auto number = static_cast<int>(model.members.size());
    model.members.push_back({.id = std::to_string(number),
                             .from = from,
                             .to = to,
                             .area = 900,
                             .E = 2e5,
                             .detail = number % 4 - 1,
                             .tension_strength = 400});
  };
  for (int i = 0; i < last + 2; i += 2) add(i, i + 1);
  for (int i = 0; i < last; ++i) add(i, i + 2);
  for (int i = 0; i < last; ++i) add(i, i % 2 == 0 ? i + 3 : i + 1);

  Detail edge = plain_detail();
  edge.geometry = {.kind = Geometry::Kind::edge, .width = 40};
  edge.a0 = {{Kind::exponential, 0.2}, 0.5};
  edge.m = {{Kind::normal, 3, 0.06}};
  edge.tie = Detail::Tie::nataf;
  edge.tie_correlation = -0.6;
  Detail staged = edge;
  staged.threshold = Variable{{Kind::weibull, 50, 15}};
  staged.stage_a = StageA{{{Kind::lognormal, 2e-17, 2e-17}}, {{Kind::constant, 5}}};
  staged.model_factor = Variable{{Kind::uniform, 1.3, 0.1}};
  model.details = {plain_detail(), edge, staged};

  model.scale = {Kind::gumbel, 1, 0.15};
  model.permanent = {.nodal = {{4, {0, -2e4, 0}}}};
  model.cyclic = {{.cycles = 1e5,
                   .forces = {.nodal = {{5, {2e4, -2e4, 0}}}},
                   .spectrum = {.weibull_shape = 1}}};
  model.moving = {{.cycles = 4e5, .axles = {{3e4, 0}, {4e4, 2500}}, .rainflow = spans == 1}};
  for (int i = 1; i < last + 2; i += 2) model.moving[0].path.push_back(i);
  model.collapse.displacement = 60;
  return model;
}

void test_one_bar_against_its_closed_form() {
  Model model{.kind = Model::Kind::daniels};
  model.members = {{.id = "bar", .area = 100}};
  model.details = {plain_detail()};
  model.cyclic = {{.cycles = 1e6, .forces = {.pull = 1e4}}};
  const double critical_C = 2 * (std::pow(0.2, -0.5) - std::pow(20, -0.5)) /
                            (1e6 * std::pow(100 * std::sqrt(std::numbers::pi), 3));
  const double variance = std::log(1.25);
  const double exact =
      internal::normal_cdf((std::log(3e-13 / critical_C) - variance / 2) / std::sqrt(variance));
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
  const Simulator cramped(braced_girder(spans), 1);
  std::vector<int> all(roomy.model().members.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<Inspection> inspections{{.time = 1, .members = {2, 7}},
                                            {.time = 4, .members = all, .pod = {.size = 2}}};

  for (const std::ptrdiff_t skipped : {0, 1, 2}) {
    const Schedule schedule(roomy.model(), roomy.variables(),
                            {inspections.begin() + skipped, inspections.end()});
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
