#include "crackfall/probability/compounding.hpp"

#include <algorithm>

#include "crackfall/probability/multinormal.hpp"
#include "crackfall/probability/normal.hpp"

namespace crackfall::internal {
namespace {

// A shortfall below this share of the covariance is lost in the error of the quadrature.
constexpr double resolution = 1e-6;

// One side of a choice, with either event turned into its complement by a sign of -1.
class Branch {
 public:
  Branch(const Operand& pivot, double pivot_sign, const Operand& operand, double sign)
      : pivot_(pivot.with_others),
        operand_(operand.with_others),
        pivot_sign_(pivot_sign),
        sign_(sign),
        a_(-pivot_sign * pivot.beta),
        b_(-sign * operand.beta),
        ab_(pivot_sign * sign * operand.with_pivot),
        probability_(bivariate_cdf(a_, b_, ab_)),
        slope_a_(slope(a_, b_)),
        slope_b_(slope(b_, a_)) {}

  [[nodiscard]] double probability() const { return probability_; }

  /// Correlations of compounds need not fit together: the weaker one gives way.
  [[nodiscard]] Triple with(std::size_t other, double limit) const {
    Triple t{a_, b_, limit, ab_, pivot_sign_ * pivot_[other], sign_ * operand_[other]};
    if (std::isinf(b_)) return t;
    const bool a_leads = std::abs(t.ac) >= std::abs(t.bc);
    const double strong = a_leads ? t.ac : t.bc;
    double& weak = a_leads ? t.bc : t.ac;
    const double play = std::sqrt(larger((1 - ab_ * ab_) * (1 - strong * strong), 0.0));
    weak = std::clamp(weak, ab_ * strong - play, ab_ * strong + play);
    return t;
  }

  /// -E[Z; branch] for the variable Z of another event.
  [[nodiscard]] double pull(std::size_t other) const {
    return slope_a_ * pivot_sign_ * pivot_[other] + slope_b_ * sign_ * operand_[other];
  }

 private:
  [[nodiscard]] double slope(double own, double partner) const {
    if (std::isinf(own)) return 0;
    const double spread = std::sqrt(larger(1 - ab_ * ab_, 1e-24));
    return normal_pdf(own) * normal_cdf((partner - ab_ * own) / spread);
  }

  std::span<const double> pivot_, operand_;
  double pivot_sign_, sign_, a_, b_, ab_, probability_, slope_a_, slope_b_;
};

// A choice (sign 1) or its complement (sign -1), as two disjoint branches.
struct Side {
  Side(const Choice& choice, double side_sign)
      : sign(side_sign),
        first(choice.pivot, 1, choice.then, sign),
        second(choice.pivot, -1, choice.otherwise, sign) {}

  [[nodiscard]] double probability() const { return first.probability() + second.probability(); }

  double sign;
  Branch first, second;
};

// `quick` is the side from which covariances are found.
double correlation_with(const Side& occurs, const Side& quick, double limit, std::size_t other,
                        double other_limit, bool rare_joints) {
  const double covariance = quick.sign * (pair_covariance(quick.first.with(other, other_limit)) +
                                          pair_covariance(quick.second.with(other, other_limit)));
  const double sign = covariance < 0 ? -1 : 1;
  const double greatest = greatest_covariance(limit, sign * other_limit);
  if (!(greatest > 0)) return 0;
  // Exact for weak correlations.
  const double guess =
      sign * quick.sign * (quick.first.pull(other) + quick.second.pull(other)) / normal_pdf(limit);
  const auto matching = [&](double shortfall) {
    return correlation_for(limit, sign * other_limit, sign * covariance, shortfall, guess);
  };

  const double shortfall = greatest - sign * covariance;
  if (shortfall > resolution * greatest) return sign * matching(shortfall);
  if (rare_joints && sign < 0 && limit + other_limit < 0) {
    return -matching(trivariate_cdf(occurs.first.with(other, other_limit)) +
                     trivariate_cdf(occurs.second.with(other, other_limit)));
  }
  // One event all but implies or excludes the other, as it would at any stronger correlation.
  return sign * std::clamp(guess, matching(resolution * greatest), 1.0);
}

}  // namespace

double compound(const Choice& choice, std::span<const double> other_betas, bool rare_joints,
                std::span<double> correlations, const Execution& execution) {
  const Side occurs(choice, 1);
  const Side fails_to(choice, -1);
  const bool rare = occurs.probability() < fails_to.probability();
  const double limit =
      rare ? normal_quantile(occurs.probability()) : -normal_quantile(fails_to.probability());
  std::ranges::fill(correlations, 0.0);
  if (std::isinf(limit)) return -limit;

  // An "and" has one branch, and so has the complement of an "or". Else the rarer cancels less.
  const bool direct = choice.otherwise.beta == infinity || (choice.then.beta != -infinity && rare);
  const Side& quick = direct ? occurs : fails_to;
  constexpr std::size_t block = 64;
  const std::size_t count = other_betas.size();
  parallel_for((count + block - 1) / block, execution, [&](std::size_t task, int) {
    for (std::size_t k = task * block; k < std::min(count, (task + 1) * block); ++k) {
      correlations[k] = correlation_with(occurs, quick, limit, k, -other_betas[k], rare_joints);
    }
  });
  return -limit;
}

}  // namespace crackfall::internal
