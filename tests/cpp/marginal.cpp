// The maps from a standard normal variable to each distribution.
#include "crackfall/probability/marginal.hpp"
#include "models.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("each marginal has its mean and deviation, and keeps the rank of its normal image") {
  for (const Kind kind : {Kind::normal, Kind::lognormal, Kind::gumbel, Kind::weibull,
                          Kind::exponential, Kind::uniform}) {
    CAPTURE(static_cast<int>(kind));
    const Marginal marginal({kind, 5, 2});
    const auto moment = [&](int power) {
      return simpson([&](double z) { return std::pow(marginal.at(z) - 5, power) * normal_pdf(z); },
                     -10, 10, 200);
    };
    CHECK(is_within(moment(1), 0, 1e-10));
    CHECK(is_close(std::sqrt(moment(2)), kind == Kind::exponential ? 5 : 2, 1e-10));
    for (const double z : {-3.0, 0.4, 4.0}) {
      CHECK(is_close(marginal.log_cdf(marginal.at(z)), std::log1p(-normal_cdf(-z)), 1e-9));
    }
  }
}

TEST_CASE("the upper tails of the exponential and Gumbel distributions hold at 1e-19") {
  const double tail = normal_cdf(-9);
  CHECK(is_close(Marginal({Kind::exponential, 3}).at(9), -3 * std::log(tail), 1e-13));
  const Marginal standard({Kind::gumbel, std::numbers::egamma, std::numbers::pi / std::sqrt(6)});
  CHECK(is_close(standard.at(9), -std::log(tail), 1e-13));
  CHECK(is_close(standard.log_cdf(-std::log(tail)), -tail, 1e-12));
}

TEST_CASE("Nataf's correlation of two lognormal variables has its closed form") {
  const Marginal first({Kind::lognormal, 1, 0.5});
  const Marginal second({Kind::lognormal, 10, 3});
  for (const double pearson : {-0.7, 0.2, 0.9}) {
    const double rho = std::log1p(pearson * 0.5 * 0.3) / std::sqrt(std::log(1.25) * std::log(1.09));
    CHECK(is_close(normal_correlation(first, second, pearson), rho, 1e-9));
    CHECK(is_close(pearson_correlation(first, second, rho), pearson, 1e-9));
  }
  CHECK(refuses([&] { return normal_correlation(first, second, -0.99); }, "out of reach"));
}

}  // namespace
}  // namespace crackfall::internal
