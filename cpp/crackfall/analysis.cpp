#include "crackfall/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "crackfall/cascade/simulator.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall {

Analysis::Analysis(Model model)
    : simulator_(std::make_shared<internal::Simulator>(std::move(model))) {}

std::optional<std::vector<std::vector<double>>> Analysis::stress_ranges(
    std::span<const int> removed) const {
  auto stresses = simulator_->states().stresses(simulator_->member_set(removed));
  if (!stresses) return std::nullopt;
  return std::move(stresses->ranges);
}

MonteCarloResult Analysis::monte_carlo(const MonteCarloOptions& options) const {
  internal::require_positive(options.horizon, "the horizon");
  internal::require(options.samples > 0, "samples is 0: it must be positive");
  const internal::Sampler sampler(simulator_->variables().dimension(), options.seed, 0);
  const internal::Tally tally = simulator_->tally(
      sampler, 0, options.samples,
      {.limits = {options.horizon}, .execution = {options.threads, options.poll}});

  const auto n = static_cast<double>(options.samples);
  MonteCarloResult result{.pf = tally.collapse.weights / n, .collapses = tally.collapse.count};
  const auto cov_of = [n](double p) { return std::sqrt((1 - p) / (n * p)); };
  result.cov = cov_of(result.pf);
  constexpr double z = 1.959963984540054;
  const double pull = z * z / (2 * n);
  const double half_width = std::hypot(z * std::sqrt(result.pf * (1 - result.pf) / n), pull);
  result.interval = {std::max(0.0, (result.pf + pull - half_width) / (1 + 2 * pull)),
                     std::min(1.0, (result.pf + pull + half_width) / (1 + 2 * pull))};

  for (const auto& [members, sums] : tally.sequences) {
    result.sequences.push_back({members, sums.weights / n, cov_of(sums.weights / n)});
  }
  std::stable_sort(result.sequences.begin(), result.sequences.end(),
                   [](const auto& a, const auto& b) { return a.probability > b.probability; });
  for (const double weights : tally.starts) result.starts.push_back(weights / n);
  for (const double weights : tally.takes_part) result.takes_part.push_back(weights / n);
  return result;
}

}  // namespace crackfall
