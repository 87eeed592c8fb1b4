// One step of sequential compounding, against the exact probabilities of a one-factor system.
#include <array>

#include "crackfall/probability/compounding.hpp"
#include "one_factor.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// The compound must have the probability of "then if pivot, else otherwise", and keep its joint
// probability with another event. That is found from the compound's beta and correlation alone.
void check_choice(const FactorEvent& then, const FactorEvent& otherwise) {
  const FactorEvent pivot{-2.5, 0.8};
  const FactorEvent other{-3, 0.9};
  const auto chosen = [&](double z) {
    return std::lerp(otherwise.given(z), then.given(z), pivot.given(z));
  };
  const std::array with_other{pivot.loading * other.loading, then.loading * other.loading,
                              otherwise.loading * other.loading};
  const std::span with(with_other);
  const Choice choice{{-pivot.limit, 1, with.subspan(0, 1)},
                      {-then.limit, pivot.loading * then.loading, with.subspan(1, 1)},
                      {-otherwise.limit, pivot.loading * otherwise.loading, with.subspan(2, 1)}};
  std::array<double, 1> correlation{};
  const double beta = compound(choice, std::array{-other.limit}, true, correlation, {});

  CHECK(is_close(normal_cdf(-beta), over_the_factor(chosen), 1e-8));
  const double root = std::sqrt(correlation[0]);
  CHECK(is_close(all_occur(FactorEvent{-beta, root}, FactorEvent{other.limit, root}),
                 over_the_factor([&](double z) { return chosen(z) * other.given(z); }), 1e-4));
}

TEST_CASE("compounding an intersection") { check_choice({-3.5, 0.7}, {-infinity, 0}); }
TEST_CASE("compounding a union") { check_choice({infinity, 0}, {-3.5, 0.7}); }
TEST_CASE("compounding a step of counting failures") { check_choice({-1, 0.6}, {-3.5, 0.7}); }

}  // namespace
}  // namespace crackfall::internal
