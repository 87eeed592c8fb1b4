// The point of extension for damage states that come from the user's own structural analysis.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace crackfall {

/// What the loads do to a structure that stands.
struct Response {
  /// (loads, hot spots) at scale 1, as `Analysis::stress_ranges` gives them. Those of lost members
  /// are not used.
  std::vector<std::vector<double>> ranges{};
  /// For each of `Model::extreme`: the multiple of it at which the structure collapses.
  std::vector<double> capacity{};
};

/// It alone decides on collapse: the model's strengths and `collapse` are not applied.
class Solver {
 public:
  virtual ~Solver() = default;

  /// `lost` are indices into `Model::members`, rising. Empty if the structure has then collapsed.
  ///
  /// Each set is asked for once, on the thread that called the analysis, and calls never overlap.
  /// An exception stops the analysis, and passes through it.
  virtual std::optional<Response> solve(std::span<const int> lost) = 0;
};

}  // namespace crackfall
