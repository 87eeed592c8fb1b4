// One member's basic forces, against the textbook stiffness matrix and a simple span.
#include "crackfall/structure/element.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

constexpr double span_length = 2000;

Model one_beam() {
  return {.kind = Model::Kind::space_frame,
          .nodes = {{"A", {0, 0, 0}}, {"B", {span_length, 0, 0}}},
          .members = {{.from = 0,
                       .to = 1,
                       .area = 500,
                       .E = 2e5,
                       .section = 0,
                       .G = 8e4,
                       .up = Vector3{0, 1, 0}}},
          .sections = {{.A = 500, .Iy = 3e5, .Iz = 7e5, .J = 2e5}}};
}

// Each node has three moves and then three rotations.
double stiffness_entry(const Element& element, int row, int column) {
  double sum = 0;
  for (const BasicForce& force : element.basic_forces()) {
    const std::array<Action, 2> ends = element.deformation(force);
    const auto factor = [&](int dof) {
      return (dof % 6 < 3 ? ends[dof / 6].force : ends[dof / 6].moment)[dof % 3];
    };
    sum += force.stiffness * factor(row) * factor(column);
  }
  return sum;
}

TEST_CASE("the basic forces add up to the Euler-Bernoulli stiffness matrix") {
  const Model model = one_beam();
  const Element element(model, model.members[0]);
  constexpr double L = span_length;
  constexpr double EIy = 2e5 * 3e5;
  constexpr double EIz = 2e5 * 7e5;
  struct Entry {
    int row, column;
    double value;
  };
  const std::vector<Entry> entries{{0, 6, -2e5 * 500 / L},
                                   {3, 9, -8e4 * 2e5 / L},
                                   {1, 1, 12 * EIz / (L * L * L)},
                                   {1, 7, -12 * EIz / (L * L * L)},
                                   {1, 5, 6 * EIz / (L * L)},
                                   {7, 11, -6 * EIz / (L * L)},
                                   {5, 5, 4 * EIz / L},
                                   {5, 11, 2 * EIz / L},
                                   {2, 2, 12 * EIy / (L * L * L)},
                                   {2, 4, -6 * EIy / (L * L)},
                                   {10, 10, 4 * EIy / L},
                                   {4, 10, 2 * EIy / L},
                                   {0, 1, 0},
                                   {1, 2, 0},
                                   {3, 4, 0}};
  for (const Entry& entry : entries) {
    CAPTURE(entry.row);
    CAPTURE(entry.column);
    CHECK(is_close(stiffness_entry(element, entry.row, entry.column), entry.value, 1e-13));
  }
}

TEST_CASE("a pin at one end leaves the stiffness of a propped cantilever") {
  Model model = one_beam();
  model.members[0].pinned = {false, true};
  const Element element(model, model.members[0]);
  CHECK(is_close(stiffness_entry(element, 5, 5), 3 * 2e5 * 7e5 / span_length, 1e-13));
  CHECK(is_close(stiffness_entry(element, 1, 1), 3 * 2e5 * 7e5 / std::pow(span_length, 3), 1e-13));
  CHECK(stiffness_entry(element, 11, 11) == 0);
}

TEST_CASE("a triangular load has the reactions and the moment of a simple span") {
  const Model model = one_beam();
  const Element element(model, model.members[0]);
  const LineLoad load{.end = {0, -6, 0}};
  CHECK(is_close(element.nodal_forces(load)[0][1], -span_length, 1e-13));
  CHECK(is_close(element.nodal_forces(load)[1][1], -2 * span_length, 1e-13));
  const double moment = 6 * span_length * span_length / 16;
  CHECK(is_close(element.stress(load, 0.5, {-40, 0}, {}), moment * 40 / 7e5, 1e-13));
}

}  // namespace
}  // namespace crackfall::internal
