// The probability that an inspection misses a crack, against each curve's formula.
#include "crackfall/fatigue/detection.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

double miss_probability(const Pod& pod, double size) {
  std::vector<double> values(19, std::log(size));  // Whole vectors, and a remainder.
  pod.miss_probabilities(values);
  CHECK(is_close(values.back(), values.front(), 1e-14));
  return values.front();
}

TEST_CASE("each POD curve has its formula, also where a miss is very rare") {
  for (const double a : {0.01, 2.0, 7.0, 300.0}) {
    CAPTURE(a);
    CHECK(is_close(miss_probability({Pod::Kind::log_logistic, 2, 1.4}, a),
                   1 / (1 + std::pow(a / 2, 1.4)), 1e-13));
    CHECK(is_close(miss_probability({Pod::Kind::exponential, 2}, a), std::exp(-a / 2), 1e-12));
    CHECK(is_close(miss_probability({Pod::Kind::lognormal, 2, 1 / 0.5}, a),
                   std::erfc(std::log(a / 2) / std::sqrt(0.5)) / 2, 1e-12));
    CHECK(miss_probability({Pod::Kind::broken}, a) == 1);
  }
}

TEST_CASE("a table of POD is linear in the size") {
  const Pod table{.kind = Pod::Kind::table, .sizes = {1, 5}, .probabilities = {0, 0.8}};
  CHECK(miss_probability(table, 0.5) == 1);
  CHECK(is_close(miss_probability(table, 2), 0.8, 1e-14));
  CHECK(is_close(miss_probability(table, 50), 0.2, 1e-14));
}

TEST_CASE("no POD curve finds a crack of size 0") {
  for (const auto kind : {Pod::Kind::log_logistic, Pod::Kind::exponential, Pod::Kind::lognormal}) {
    CHECK(miss_probability({kind}, 0) == 1);
  }
}

}  // namespace
}  // namespace crackfall::internal
