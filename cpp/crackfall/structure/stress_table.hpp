// The stresses of all points under every force pattern, and their extremes over a load's history.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "crackfall/runtime/lanes.hpp"
#include "crackfall/structure/load_cases.hpp"

namespace crackfall::internal {

/// One rank of a change to a table: stress(i, pattern) += by_point[i] * by_pattern[pattern].
struct RankOne {
  std::vector<double> by_point;  ///< Of length `whole_lanes(points)`.
  std::vector<double> by_pattern;
};

using Update = std::vector<RankOne>;

struct Interval {
  double lowest;
  double highest;
};

/// By point.
struct Extremes {
  std::vector<double> highest;
  std::vector<double> lowest;
};

class StressTable {
 public:
  /// Points are handled this many at a time.
  static constexpr std::size_t tile = lane_count;

  /// `solve(pattern)` gives the stresses of all points, padded to whole lanes. `cases` must outlive
  /// the table.
  StressTable(std::size_t points, const LoadCases& cases,
              const std::function<std::vector<double>(std::size_t)>& solve);

  /// One point's stress under one pattern, and under each.
  [[nodiscard]] double stress(std::size_t point, std::size_t pattern, const Update& update) const;
  [[nodiscard]] std::vector<double> by_pattern(std::size_t point, const Update& update) const;

  /// All points' stresses under one pattern, padded to whole lanes.
  [[nodiscard]] std::vector<double> by_point(std::size_t pattern, const Update& update) const;

  [[nodiscard]] Extremes extremes(std::size_t load, const Update& update) const;

  [[nodiscard]] std::size_t patterns() const { return cases_->patterns.size(); }
  [[nodiscard]] std::size_t bytes() const;

 private:
  [[nodiscard]] Extremes swing(const History& history, const Update& update) const;
  [[nodiscard]] std::size_t index(std::size_t point, std::size_t pattern) const {
    return ((point / tile) * cases_->patterns.size() + pattern) * tile + point % tile;
  }

  std::size_t points_;
  const LoadCases* cases_;
  std::vector<double> stresses_;  // (tiles, patterns, tile)
  // For each load, (tiles, spans of positions, tile): lets an update skip most positions.
  std::vector<Extremes> span_extremes_;
};

}  // namespace crackfall::internal
