// Extreme loads on two bars side by side, which have their capacities and risk in closed form.
#include <cmath>
#include <vector>

#include "check.hpp"
#include "models.hpp"

namespace {

using namespace crackfall;

constexpr double mean_maximum = 0.4;

Model stormy_pair() {
  Model model = one_bar();
  model.members = {{.id = "weak", .area = 50, .tension_strength = 300},
                   {.id = "strong", .area = 50, .tension_strength = 500}};
  model.extreme = {{.annual_max = {Kind::exponential, mean_maximum}, .forces = {.pull = 1e4}}};
  return model;
}

bool has_capacity(const Model& model, const std::vector<int>& removed, double expected) {
  const auto found = Analysis(model).capacity(removed);
  return found && found->size() == 1 && is_close(found->front(), expected, 1e-12);
}

void test_capacities() {
  Model model = stormy_pair();
  check(has_capacity(model, {}, 3) && has_capacity(model, {0}, 2.5));
  check(!Analysis(model).capacity(std::vector{0, 1}));
  model.collapse.residual.tension = 1;
  check(has_capacity(model, {}, 4));
  model.collapse.residual.tension = 2;
  check(refuses([&] { return Analysis(model); }, "residual"));
}

void test_risk() {
  Model model = stormy_pair();
  for (Member& member : model.members) member.detail = Member::never_cracks;
  const double pf = 1 - std::pow(1 - std::exp(-3 / mean_maximum), 20);
  const MonteCarloResult plain = Analysis(model).monte_carlo({.horizon = 20, .samples = 100'000});
  check(is_close(plain.pf, pf, 4 * plain.cov));
  check(is_close(plain.split.storm_on_intact, plain.pf, 1e-12) && plain.split.fatigue_alone == 0);
  check(plain.sequences.size() == 1 && plain.sequences[0].members.empty());
  check(plain.sequences[0].storm == 0);
  check(is_close(Analysis(model).conditional_sampling({.horizon = 20}).pf, pf, 1e-9));
}

}  // namespace

void test_storms() {
  test_capacities();
  test_risk();
}
