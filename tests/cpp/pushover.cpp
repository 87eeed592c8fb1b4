// Capacities under an extreme load, against limit analysis by hand.
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

double capacity_of(const Model& model, const std::vector<int>& lost = {}) {
  return Analysis(model).capacity(lost).value_or(std::vector{not_a_number}).at(0);
}

// One vertical bar and two at 45 degrees. The extreme load is the yield force of one.
Model three_bars() {
  Model model = one_bar();
  model.kind = Model::Kind::plane_truss;
  model.nodes = {{.id = "tip", .position = {0, -1000, 0}}};
  model.members.clear();
  for (const int support : {1, 2, 3}) {
    const std::string id = std::to_string(support);
    model.nodes.push_back({id, {1000.0 * (support - 2), 0, 0}, {true, true, false}});
    model.members.push_back(
        {.id = id, .from = support, .area = 100, .E = 2e5, .tension_strength = 300});
  }
  const Forces down{.nodal = {{0, {0, -3e4, 0}}}};
  model.cyclic[0].forces = down;
  model.extreme = {{.annual_max = {Kind::exponential, 0.1}, .forces = down}};
  return model;
}

TEST_CASE("a brittle truss falls at first yield, and a ductile one at its plastic limit") {
  constexpr double root2 = std::numbers::sqrt2;
  Model model = three_bars();
  CHECK(is_close(capacity_of(model), 1 + 1 / root2, 1e-12));
  CHECK(is_close(capacity_of(model, {1}), root2, 1e-12));
  model.collapse.residual.tension = 1;
  CHECK(is_close(capacity_of(model), 1 + root2, 1e-12));
  model.collapse.residual.tension = 0.5;
  CHECK(is_close(capacity_of(model), 0.5 + root2, 1e-12));
}

TEST_CASE("a permanent load takes its share of the capacity") {
  Model model = three_bars();
  model.permanent = {.nodal = {{0, {0, -1.5e4, 0}}}};
  CHECK(is_close(capacity_of(model), 0.5 + 1 / std::numbers::sqrt2, 1e-12));
}

TEST_CASE("two bars side by side have the capacity of a Daniels system") {
  Model model = stormy_pair();
  CHECK(is_close(capacity_of(model), 3, 1e-12));
  CHECK(is_close(capacity_of(model, {0}), 2.5, 1e-12));
  CHECK(!Analysis(model).capacity(std::vector{0, 1}));
  model.collapse.residual.tension = 1;
  CHECK(is_close(capacity_of(model), 4, 1e-12));
  model.collapse.residual.tension = 2;
  CHECK(refuses([&] { return Analysis(model); }, "residual"));
}

}  // namespace
}  // namespace crackfall::internal
