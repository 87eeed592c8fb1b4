// The probability of detection (POD) of a crack of size a.
#pragma once

#include <span>
#include <vector>

namespace crackfall::internal {

struct Pod {
  /// `broken` finds no crack. Like any other, it finds a broken member.
  enum class Kind { log_logistic, exponential, lognormal, table, broken };
  Kind kind = Kind::log_logistic;
  double size = 1;   ///< x0, the mean, or a50.
  double slope = 1;  ///< b, or the inverse of the standard deviation of ln a.
  std::vector<double> sizes{};
  std::vector<double> probabilities{};

  [[nodiscard]] bool finds_cracks() const { return kind != Kind::broken; }
  /// Replaces each ln a by the probability that the crack is missed.
  void miss_probabilities(std::span<double> values) const;
};

}  // namespace crackfall::internal
