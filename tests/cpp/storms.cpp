// Extreme loads on two bars side by side, which have their risk in closed form.
#include <cmath>
#include <vector>

#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("storms alone give the closed form") {
  Model model = stormy_pair();
  for (Member& member : model.members) member.detail = Member::never_cracks;
  const double pf = 1 - std::pow(1 - std::exp(-3 / 0.4), 20);
  const MonteCarloResult plain = Analysis(model).monte_carlo({.horizon = 20, .samples = 100'000});
  CHECK(is_close(plain.pf, pf, 4 * plain.cov));
  CHECK(is_close(plain.split.storm_on_intact, plain.pf, 1e-12));
  CHECK(plain.split.fatigue_alone == 0);
  CHECK(plain.sequences.size() == 1);
  CHECK(plain.sequences[0].members.empty());
  CHECK(plain.sequences[0].storm == 0);
  CHECK(is_close(Analysis(model).conditional_sampling({.horizon = 20}).pf, pf, 1e-9));
}

}  // namespace
}  // namespace crackfall::internal
