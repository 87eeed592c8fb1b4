// Frames and a user's solver, through the public headers.
#include <set>
#include <thread>

#include "check.hpp"
#include "models.hpp"

namespace {

using namespace crackfall;

// Storeys of one bay, each with a brace that is a bar.
Model plane_tower(int storeys) {
  Model model{.kind = Model::Kind::plane_frame,
              .details = {plain_detail()},
              .collapse = {.displacement = 1e6},
              .sections = {i_section(300, 200, 8, 12)}};
  for (int i = 0; i < 2 * storeys + 2; ++i) {
    const int level = i / 2;
    model.nodes.push_back({.id = std::to_string(i),
                           .position = {4000.0 * (i % 2), 3000.0 * level, 0},
                           .fixed = {i < 2, i < 2, false},
                           .fixed_rotations = {false, false, i < 2}});
  }
  const auto add = [&](int from, int to, bool is_bar) {
    model.members.push_back({.id = std::to_string(model.members.size()),
                             .from = from,
                             .to = to,
                             .E = 2e5,
                             .section = 0,
                             .pinned = {is_bar, is_bar}});
  };
  for (int i = 0; i < 2 * storeys; i += 2) {
    add(i, i + 2, false);
    add(i + 1, i + 3, false);
    add(i + 2, i + 3, false);
    add(i, i + 3, true);
  }
  model.cyclic.push_back({.cycles = 1e6, .forces = {.nodal = {{2 * storeys, {6e4, 0, 0}}}}});
  return model;
}

void test_cantilever() {
  const Section tube = tube_section(200, 10);
  Model model{
      .kind = Model::Kind::space_frame,
      .nodes = {{"A", {0, 0, 0}, {true, true, true}, {true, true, true}}, {"B", {2000, 0, 0}}},
      .members = {{.id = "AB", .from = 0, .to = 1, .E = 2e5, .section = 0}},
      .details = {plain_detail()},
      .cyclic = {{.cycles = 1, .forces = {.line = {{0, {0, 0, 3}, {0, 0, 3}}}}}},
      .sections = {tube}};
  const Analysis analysis(model);
  const auto ranges = analysis.stress_ranges();
  check(analysis.hot_spots().size() == 2 && analysis.hot_spots()[1].id == "AB:to");
  check(ranges && is_close((*ranges)[0][0], 3 * 2000.0 * 2000 / 2 * 100 / tube.Iz, 1e-10));
  check(!analysis.stress_ranges(std::array{0}));

  model.members[0].up = {{1, 0, 0}};
  check(refuses([&] { static_cast<void>(Analysis(model)); }, "member 'AB': up is [1, 0, 0]"));
  check(refuses([] { static_cast<void>(tube_section(10, 6)); }, "thickness is 6"));
}

// It passes several fresh factorisations.
void test_long_cascade() {
  constexpr int storeys = 120;
  Model bare = plane_tower(storeys);
  const Analysis whole(bare);
  std::vector<int> lost;
  for (int storey = storeys - 1; storey >= 0; --storey) {
    lost.push_back(4 * storey + (storey % 2 == 0 ? 2 : 3));
    if (storey % 2 == 0) lost.push_back(4 * storey + 3);
    bare.members.erase(bare.members.begin() + 4 * storey + 3);
    if (storey % 2 == 0) bare.members.erase(bare.members.begin() + 4 * storey + 2);
  }
  const auto updated = whole.stress_ranges(lost);
  const auto fresh = Analysis(bare).stress_ranges();
  check(updated && fresh && is_close((*updated)[0][0], (*fresh)[0][0], 1e-7));
}

class Copy final : public Solver {
 public:
  explicit Copy(const Model& model) : analysis_(model) {}

  std::optional<Response> solve(std::span<const int> lost) override {
    check(std::this_thread::get_id() == caller_ && asked.emplace(lost.begin(), lost.end()).second);
    auto ranges = analysis_.stress_ranges(lost);
    if (!ranges) return std::nullopt;
    return Response{std::move(*ranges)};
  }

  std::set<std::vector<int>> asked;

 private:
  Analysis analysis_;
  std::thread::id caller_ = std::this_thread::get_id();
};

void test_solver() {
  Model model = plane_tower(2);
  model.collapse.displacement = 30;
  const MonteCarloOptions options{.horizon = 400, .samples = 2000, .threads = 2};
  const MonteCarloResult own = Analysis(model).monte_carlo(options);
  const MonteCarloResult solved =
      Analysis(model, std::make_shared<Copy>(model)).monte_carlo(options);
  check(own.pf > 0.01 && own.pf < 0.99 && solved.pf == own.pf && !solved.is_upper_bound);
  double starts = 0;
  for (const HotSpotRisk& risk : own.hot_spots) starts += risk.starts;
  check(is_close(starts, own.pf, 1e-12));

  const auto copy = std::make_shared<Copy>(model);
  const MonteCarloResult bound = Analysis(model, copy, 3).monte_carlo(options);
  check(copy->asked.size() == 3 && bound.is_upper_bound);
  check(bound.interval[0] < own.pf && own.pf <= bound.pf);
}

}  // namespace

void test_frames() {
  test_cantilever();
  test_long_cascade();
  test_solver();
}
