// Which of many paths to follow.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

namespace crackfall::internal {

/// Three reasons to follow a path: each one's strength, or how many paths to follow for each.
struct Reasons {
  double risk = 0;       ///< The probability of collapse that it is expected to hold.
  double curiosity = 0;  ///< It could hold all the risk, whatever is expected.
  double weight = 0;     ///< Its probability, which the members' own probabilities need.

  [[nodiscard]] Reasons times(double factor) const {
    return {risk * factor, curiosity * factor, weight * factor};
  }
};

/// Systematic sampling from one `uniform` number. Gives each path the factor that keeps its weight
/// unbiased, which is 0 if it is dropped. The whole `effort` is spent only if the paths add up to
/// `scales`, and none lighter than `least` is likelier than its share of that.
inline void select(std::span<const Reasons> paths, const Reasons& effort, const Reasons& scales,
                   double least, double uniform, std::vector<double>& factors) {
  Reasons total;
  for (const Reasons& path : paths) {
    total = {total.risk + path.risk, total.curiosity + path.curiosity, total.weight + path.weight};
  }
  total.risk = std::max(total.risk, scales.risk);
  total.weight = std::max(total.weight, scales.weight);
  const auto share = [](double part, double whole) { return whole > 0 ? part / whole : 0; };
  factors.clear();
  for (const Reasons& path : paths) {
    double chance = std::min(1.0, effort.risk * share(path.risk, total.risk) +
                                      effort.curiosity * share(path.curiosity, total.curiosity) +
                                      effort.weight * share(path.weight, total.weight));
    if (path.weight < chance * least) chance = path.weight / least;
    const bool is_followed = chance > uniform;
    uniform += (is_followed ? 1 : 0) - chance;
    factors.push_back(is_followed ? 1 / chance : 0);
  }
}

}  // namespace crackfall::internal
