// Three bars hold one node. Units: N, mm, MPa and years.
#include <crackfall/crackfall.hpp>
#include <iostream>

int main() try {
  using Kind = crackfall::Distribution::Kind;
  crackfall::Model model;
  model.nodes = {{.id = "tip", .position = {0, -1000, 0}},
                 {.id = "left", .position = {-1000, 0, 0}, .fixed = {true, true, false}},
                 {.id = "middle", .position = {0, 0, 0}, .fixed = {true, true, false}},
                 {.id = "right", .position = {1000, 0, 0}, .fixed = {true, true, false}}};
  for (const int support : {1, 2, 3}) {
    model.members.push_back(
        {.id = model.nodes[support].id, .from = support, .to = 0, .area = 500, .E = 2e5});
  }
  model.details = {{.geometry = {.factor = 1.12},
                    .critical = 20,
                    .C = {{Kind::lognormal, 3e-13, 1.5e-13}},
                    .m = {{Kind::constant, 3}},
                    .a0 = {{Kind::exponential, 0.11}}}};
  model.cyclic = {{.cycles = 1e6, .forces = {.nodal = {{.node = 0, .force = {0, -5e4, 0}}}}}};

  const auto result = crackfall::Analysis(model).monte_carlo({.horizon = 6, .samples = 100'000});
  std::cout << "pf " << result.pf << " from " << result.interval[0] << " to " << result.interval[1]
            << '\n';
  const auto rare = crackfall::Analysis(model).conditional_sampling({.horizon = 1, .cov = 0.1});
  return result.collapses > 0 && rare.converged && rare.pf < result.pf ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
