// The screen's bound, against the closed-form strength of one bar whose C, m and a0 are random.
#include "crackfall/cascade/screen.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

// ln of the range that breaks the bar of this sample in so many cycles.
double exact_log_strength(const Variables& variables, const Sample& sample, double cycles) {
  ByField<std::array<double, vector_size>> values{};
  ByField<double*> columns{};
  for (std::size_t f = 0; f < columns.size(); ++f) columns[f] = values[f].data();
  variables.values(sample, std::array{HotSpotIndex{0}}, columns);
  const double m = values[field::exponent][0];
  const double power = 1 - m / 2;
  const double integral = (std::pow(20, power) - std::pow(values[field::renewed][0], power)) /
                          (power * std::pow(std::numbers::pi, m / 2));
  return std::log(integral / (values[field::coefficient][0] * cycles)) / m;
}

TEST_CASE("the screen never overrates a crack, and still dismisses most samples") {
  Model model = one_bar();
  model.details[0].m = {{Kind::normal, 3, 0.05}};
  model.details[0].a0 = {{Kind::exponential, 0.2}};
  const Simulator simulator(model);
  const Variables& variables = simulator.variables();
  const double log_range = std::log(100);
  constexpr double horizon = 0.8;
  const std::array boxes{StrengthBox(variables, variables.groups()[0])};
  const std::array bounds{StrengthBound(variables, variables.groups()[0], boxes[0], log_range)};
  const Schedule schedule(simulator.model(), variables, {}, 0);
  const Screen screen(variables, boxes, bounds, simulator.states(), schedule, horizon);

  const RandomStream random(0, 0);
  std::vector<double> u(variables.dimension());
  std::vector<float> scratch;
  Sample sample;
  constexpr int samples = 200 * RandomStream::lanes;
  int broken = 0;
  int suspected = 0;
  std::uint32_t suspects = 0;
  for (int number = 0; number < samples; ++number) {
    CAPTURE(number);
    const std::size_t lane = number % RandomStream::lanes;
    if (lane == 0) suspects = screen.suspects(random, number, scratch);
    random.normals(number, u);
    variables.set_point(u, sample);
    std::array<float, 1> bound{};
    screen.strengths(sample, bound);
    const double exact = exact_log_strength(variables, sample, 1e6 * horizon);
    REQUIRE(bound[0] <= exact);

    const bool is_suspected = (suspects >> lane & 1) != 0;
    if (exact < log_range) REQUIRE(is_suspected);
    broken += exact < log_range ? 1 : 0;
    suspected += is_suspected ? 1 : 0;
  }
  CHECK(broken > 20);
  CHECK(suspected < samples / 4);
}

}  // namespace
}  // namespace crackfall::internal
