// A damage state by updates of the intact one, against a fresh solve without the lost members.
#include <algorithm>
#include <map>

#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

void compare_with_a_fresh_solve(const Model& model, const std::vector<int>& lost,
                                double tolerance) {
  Model bare = model;
  bare.members.clear();
  for (int i = 0; i < std::ssize(model.members); ++i) {
    if (std::ranges::count(lost, i) == 0) bare.members.push_back(model.members[i]);
  }
  const Analysis whole(model);
  const Analysis fresh(bare);
  const std::vector<std::vector<double>> none;
  const auto updated = whole.stress_ranges(lost).value_or(none);
  const auto expected = fresh.stress_ranges().value_or(none);
  REQUIRE(!expected.empty());
  REQUIRE(updated.size() == expected.size());

  std::map<std::string, std::size_t> places;
  for (const HotSpot& hot_spot : whole.hot_spots()) places.emplace(hot_spot.id, places.size());
  for (std::size_t load = 0; load < expected.size(); ++load) {
    const double largest = std::ranges::max(expected[load]);
    for (std::size_t i = 0; i < expected[load].size(); ++i) {
      const std::string& id = fresh.hot_spots()[i].id;
      CAPTURE(id);
      REQUIRE(is_within(updated[load][places.at(id)], expected[load][i], tolerance * largest));
    }
  }
}

TEST_CASE("a truss is updated down to its last redundant member") {
  Model model = braced_girder();
  model.collapse.displacement = unlimited;
  for (const std::vector<int>& lost : {std::vector{13}, {17, 6}, {5, 15, 18, 19}}) {
    CAPTURE(lost);
    compare_with_a_fresh_solve(model, lost, 1e-11);
  }
  CHECK(!Analysis(model).stress_ranges(std::vector{13, 14}));
}

TEST_CASE("a frame is updated for the loss of beams and bars") {
  compare_with_a_fresh_solve(plane_tower(3), {2, 7, 9}, 1e-9);
}

TEST_CASE("a long cascade passes several fresh factorisations") {
  constexpr int storeys = 120;
  std::vector<int> lost;
  for (int storey = storeys - 1; storey >= 0; --storey) {
    if (storey % 2 == 0) lost.push_back(4 * storey + 2);
    lost.push_back(4 * storey + 3);
  }
  compare_with_a_fresh_solve(plane_tower(storeys), lost, 1e-7);
}

}  // namespace
}  // namespace crackfall::internal
