// The kernels of conditional sampling, and whole runs of it.
#include <numeric>

#include "crackfall/conditional/estimate.hpp"
#include "crackfall/conditional/pilot.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// Half-spaces along its direction, across it and against it.
TEST_CASE("a lattice is unbiased in every direction") {
  const std::array<std::size_t, 2> fields{0, 2};
  const std::vector<Point> directions{Point{0.6, 0, 0.8}};
  const Lattice lattice(fields, directions, 1, true);
  const std::array<Point, 3> normals{directions[0], Point{0.8, 0, -0.6}, Point{-0.6, 0, -0.8}};
  std::array<double, 3> sums{};
  bool all_add_up = true;
  Draws draws(0, 0);
  WeightedPoints drawn;
  constexpr int repeats = 40'000;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    drawn.clear();
    lattice.draw(8, draws, drawn);
    const double total =
        std::accumulate(drawn.probabilities.begin(), drawn.probabilities.end(), 0.0);
    all_add_up =
        all_add_up && is_close(total, 1, 1e-14) && std::ranges::min(drawn.probabilities) > 0;
    for (std::size_t i = 0; i < drawn.points.size(); ++i) {
      for (std::size_t k = 0; k < 3; ++k)
        sums[k] += dot(drawn.points[i], normals[k]) > 4.5 ? drawn.probabilities[i] : 0;
    }
  }
  CHECK(all_add_up);
  CHECK(is_close(sums[0] / repeats, normal_cdf(-4.5), 0.02));
  CHECK(is_close(sums[1] / repeats, normal_cdf(-4.5), 0.2));
  CHECK(is_close(sums[2] / repeats, normal_cdf(-4.5), 0.2));
}

TEST_CASE("selection keeps the mean of every weight") {
  const std::array<Reasons, 3> paths{{{1e-6, 0, 0.9}, {5e-6, 1, 1e-3}, {0, 1, 1e-5}}};
  std::array<double, 3> means{};
  std::vector<double> factors;
  constexpr int steps = 100'000;
  for (int step = 0; step < steps; ++step) {
    select(paths, {0.5, 0.3, 0.2}, {}, 1e-4, (step + 0.5) / steps, factors);
    for (std::size_t i = 0; i < 3; ++i) means[i] += factors[i] / steps;
  }
  for (const double mean : means) CHECK(is_close(mean, 1, 1e-3));
}

TEST_CASE("the convergence rule names each shortfall") {
  const Diagnostics sound{.samples = 1000,
                          .least_samples = 256,
                          .pf = 1e-6,
                          .cov = 0.04,
                          .effective_samples = 400,
                          .largest_share = 0.01};
  const auto says = [&](double Diagnostics::* field, double value, const std::string& words) {
    Diagnostics changed = sound;
    changed.*field = value;
    const Convergence convergence = check_convergence(changed, 0.05, 1000);
    return Message{convergence.converged ? "converged" : convergence.message, words};
  };
  CHECK(check_convergence(sound, 0.05, 1000).converged);
  CHECK(says(&Diagnostics::cov, 0.06, "its c.o.v. is 6%, not 5%"));
  CHECK(says(&Diagnostics::largest_share, 0.2, "the largest 20%"));
  CHECK(says(&Diagnostics::effective_samples, 20, "a few samples"));
  CHECK(says(&Diagnostics::unfollowed, 0.3, "never analysed"));
  CHECK(says(&Diagnostics::beyond_reach, 0.3, "rarer ones"));
}

TEST_CASE("conditional sampling on one bar gives the closed form") {
  const Analysis analysis(one_bar());
  const ConditionalResult result = analysis.conditional_sampling({.horizon = 0.1, .cov = 0.02});
  CHECK(result.converged);
  CHECK(result.pf < 1e-7);
  CHECK(is_close(result.pf, one_bar_pf(0.1), 4 * result.cov));
  CHECK(result.sequences.size() == 1);
  CHECK(is_close(result.breaks[0], result.pf, 1e-9));
  const std::size_t earlier = result.times.size() * 3 / 4;
  CHECK(is_within(result.pfs[earlier], one_bar_pf(result.times[earlier]),
                  4 * result.errors[earlier]));
  CHECK(
      refuses([&] { return analysis.conditional_sampling({.horizon = 1, .cov = 0}); }, "cov is 0"));
}

// With every kind of detail, load and inspection.
TEST_CASE("threads and the cache change nothing in conditional sampling" *
          doctest::test_suite("best path only")) {
  const Simulator roomy(braced_girder());
  const Simulator cramped(braced_girder(), nullptr, 1);
  using Result = Inspection::Result;
  const std::vector<Inspection> inspections{
      {.time = 1, .hot_spots = {2, 7}, .result = Result::no_crack},
      {.time = 1,
       .hot_spots = {6},
       .result = Result::measured,
       .repaired = true,
       .size = 0.5,
       .error = 0.2},
      {.time = 2,
       .hot_spots = {5, 6, 7, 13, 14, 15},
       .pod = {.size = 2},
       .repair = {.least_size = 0.3, .renews_all = true, .cost = 1}},
      {.time = 2.5,
       .hot_spots = {2, 6},
       .pod = {.kind = Pod::Kind::broken},
       .follows = FollowUp{2, 1}}};
  const Schedule schedule(roomy.model(), roomy.variables(), inspections, 0);
  const Guide guide = fit_guide({&roomy, &schedule, {3}}, 0.9, 0, 1, {});
  const auto summary = [&](const Simulator& simulator, int threads) {
    const Moments sums =
        sum_samples({&simulator, &schedule, {3}}, guide, {0, 2, 5, 20}, Extra::prefixes, {threads})
            .moments.collapse[0];
    return std::vector{sums.sum, sums.squares};
  };
  const auto expected = summary(roomy, 1);
  CHECK(expected[0] > 0);
  CHECK(summary(cramped, 3) == expected);
}

}  // namespace
}  // namespace crackfall::internal
