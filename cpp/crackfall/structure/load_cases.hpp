// Every load as a history of positions, each a weighted sum of a few force patterns.
// The structure is solved once for each pattern; all else is superposition.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/model.hpp"

namespace crackfall::internal {

struct Term {
  std::size_t pattern;
  double weight;
};

/// The positions of a load between which all responses are linear, in the order of time.
struct History {
  std::vector<Term> terms;
  std::vector<std::size_t> starts{0};
  double severity = 1;     ///< The factor on it at which displacements count.
  bool is_cyclic = false;  ///< It has two positions, each a multiple of the same pattern.

  [[nodiscard]] std::size_t size() const { return starts.size() - 1; }
  void end_position() { starts.push_back(terms.size()); }

  /// A response at one position, and at each, from that to each pattern.
  [[nodiscard]] double at(std::size_t position, std::span<const double> by_pattern) const {
    double sum = 0;
    for (std::size_t t = starts[position]; t < starts[position + 1]; ++t) {
      sum += terms[t].weight * by_pattern[terms[t].pattern];
    }
    return sum;
  }
  [[nodiscard]] std::vector<double> superpose(std::span<const double> by_pattern) const;
};

struct LoadCases {
  static constexpr std::size_t permanent_pattern = 0;

  explicit LoadCases(const Model& model);

  std::vector<Forces> patterns;
  std::vector<History> loads;  ///< Cyclic loads first, then moving ones, then extreme ones.
  std::size_t first_extreme = 0;
};

}  // namespace crackfall::internal
