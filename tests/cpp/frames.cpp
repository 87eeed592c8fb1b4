// Frames and a user's solver, through the public headers.
#include <set>
#include <thread>

#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("a cantilever has the stress of beam theory") {
  const Section tube = tube_section(200, 10);
  Model model{
      .kind = Model::Kind::space_frame,
      .nodes = {{"A", {0, 0, 0}, {true, true, true}, {true, true, true}}, {"B", {2000, 0, 0}}},
      .members = {{.id = "AB", .from = 0, .to = 1, .E = 2e5, .section = 0}},
      .details = {plain_detail()},
      .cyclic = {{.cycles = 1, .forces = {.line = {{0, {0, 0, 3}, {0, 0, 3}}}}}},
      .sections = {tube}};
  const Analysis analysis(model);
  const auto ranges = analysis.stress_ranges().value_or(std::vector<std::vector<double>>{});
  CHECK(analysis.hot_spots().size() == 2);
  CHECK(analysis.hot_spots()[1].id == "AB:to");
  CHECK(is_close(ranges.at(0)[0], 3 * 2000.0 * 2000 / 2 * 100 / tube.Iz, 1e-10));
  CHECK(!analysis.stress_ranges(std::array{0}));

  model.members[0].up = {{1, 0, 0}};
  CHECK(refuses([&] { static_cast<void>(Analysis(model)); }, "member 'AB': up is [1, 0, 0]"));
}

class Copy final : public Solver {
 public:
  explicit Copy(const Model& model) : analysis_(model) {}

  std::optional<Response> solve(std::span<const int> lost) override {
    CHECK(std::this_thread::get_id() == caller_);
    CHECK(asked.emplace(lost.begin(), lost.end()).second);
    auto ranges = analysis_.stress_ranges(lost);
    if (!ranges) return std::nullopt;
    return Response{std::move(*ranges)};
  }

  std::set<std::vector<int>> asked;

 private:
  Analysis analysis_;
  std::thread::id caller_ = std::this_thread::get_id();
};

TEST_CASE("a solver is asked once for each state and gives the same answer") {
  Model model = plane_tower(2);
  model.collapse.displacement = 30;
  const MonteCarloOptions options{.horizon = 400, .samples = 2000, .threads = 2};
  const MonteCarloResult own = Analysis(model).monte_carlo(options);
  const MonteCarloResult solved =
      Analysis(model, std::make_shared<Copy>(model)).monte_carlo(options);
  CHECK(own.pf > 0.01);
  CHECK(own.pf < 0.99);
  CHECK(solved.pf == own.pf);
  CHECK(!solved.is_upper_bound);
  double starts = 0;
  for (const HotSpotRisk& risk : own.hot_spots) starts += risk.starts;
  CHECK(is_close(starts, own.pf, 1e-12));

  const auto copy = std::make_shared<Copy>(model);
  const MonteCarloResult bound = Analysis(model, copy, 3).monte_carlo(options);
  CHECK(copy->asked.size() == 3);
  CHECK(bound.is_upper_bound);
  CHECK(bound.interval[0] < own.pf);
  CHECK(own.pf <= bound.pf);
}

}  // namespace
}  // namespace crackfall::internal
