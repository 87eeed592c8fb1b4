// Crack growth with a threshold or two stages, at Y = 1 from 0.2 to 20.
#include "crackfall/fatigue/staged_growth.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

constexpr double paris_C = 5e-13;
constexpr double yearly_cycles = 1e6;

Growth grown(const StagedLaw& law, const Spectrum& spectrum, double range, double time = 1e9) {
  const LoadCycles load(yearly_cycles, spectrum);
  StagedGrowth growth;
  growth.start(law);
  growth.add(load, std::log(range), 1);
  return growth.grow(CrackPath({}, 20), std::log(0.2), time, true);
}

double paris_time(double C, double m, double range, double from, double to) {
  return (std::pow(from, 1 - m / 2) - std::pow(to, 1 - m / 2)) /
         ((m / 2 - 1) * yearly_cycles * C * std::pow(range * std::sqrt(std::numbers::pi), m));
}

double size_at(double intensity, double range) {
  return std::pow(intensity / range, 2) / std::numbers::pi;
}

TEST_CASE("a two-stage life is the sum of two lives by Paris' law") {
  constexpr double knee = 200;
  const StagedLaw law{paris_C, 3, 0, paris_C / (knee * knee), 5};
  const double slow = paris_time(law.slow_C, 5, 80, 0.2, size_at(knee, 80));
  const double fast = paris_time(paris_C, 3, 80, size_at(knee, 80), 20);
  CHECK(is_close(grown(law, {}, 80).time, slow + fast, 1e-8));

  const Growth unfinished =
      grown(law, {}, 80, slow + paris_time(paris_C, 3, 80, size_at(knee, 80), 7));
  CHECK(unfinished.time == infinity);
  CHECK(is_close(std::exp(unfinished.x), 7, 1e-7));
}

TEST_CASE("a crack below the threshold stays as it is") {
  const Growth growth = grown({paris_C, 3, 64, infinity, 0}, {}, 80);  // dK is 63.4.
  CHECK(growth.time == infinity);
  CHECK(growth.x == std::log(0.2));
}

TEST_CASE("the small cycles of a histogram join in once they pass the threshold") {
  const Spectrum histogram{.ranges = {1, 0.25}, .shares = {0.1, 0.9}};
  const double joined = size_at(63, 25);
  const double exact = paris_time(0.1 * paris_C, 3, 100, 0.2, joined) +
                       paris_time((0.1 + 0.9 / 64) * paris_C, 3, 100, joined, 20);
  CHECK(is_close(grown({paris_C, 3, 63, infinity, 0}, histogram, 100).time, exact, 1e-8));
}

TEST_CASE("only the tail of an exponential spectrum above the threshold grows a crack") {
  const auto slowness = [](double x) {
    const double intensity = 20 * std::sqrt(std::numbers::pi * std::exp(x));
    const double t = 63 / intensity;
    const double tail_moment = std::exp(-t) * (t * t * t + 3 * t * t + 6 * t + 6);
    return std::exp(x) / (yearly_cycles * paris_C * std::pow(intensity, 3) * tail_moment);
  };
  CHECK(is_close(grown({paris_C, 3, 63, infinity, 0}, {.weibull_shape = 1}, 20).time,
                 simpson(slowness, std::log(0.2), std::log(20)), 1e-7));
}

}  // namespace
}  // namespace crackfall::internal
