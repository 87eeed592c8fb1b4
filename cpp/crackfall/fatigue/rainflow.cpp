#include "crackfall/fatigue/rainflow.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace crackfall::internal {
namespace {

std::vector<double> reversals(std::span<const double> history) {
  std::vector<double> points;
  for (const double value : history) {
    const std::size_t n = points.size();
    if (n > 0 && value == points[n - 1]) continue;
    if (n > 1 && (value > points[n - 1]) == (points[n - 1] > points[n - 2])) points.pop_back();
    points.push_back(value);
  }
  return points;
}

std::vector<CountedRange> count(std::span<const double> history, bool starts_at_highest) {
  std::vector<CountedRange> counted;
  std::vector<double> open;
  for (const double point : reversals(history)) {
    while (open.size() >= 2) {
      const double range = std::abs(open.back() - open[open.size() - 2]);
      if (std::abs(point - open.back()) < range) break;
      if (open.size() == 2 && !starts_at_highest) {
        counted.push_back({range, 0.5});
        open.erase(open.begin());
      } else {
        counted.push_back({range, 1});
        open.resize(open.size() - 2);
      }
    }
    open.push_back(point);
  }
  for (std::size_t i = 1; i < open.size(); ++i) {
    counted.push_back({std::abs(open[i] - open[i - 1]), 0.5});
  }
  return counted;
}

}  // namespace

std::vector<CountedRange> rainflow(std::span<const double> history) {
  return count(history, false);
}

std::vector<double> repeated_rainflow(std::vector<double> history) {
  if (history.empty()) return {};
  std::rotate(history.begin(), std::max_element(history.begin(), history.end()), history.end());
  history.push_back(history.front());
  std::vector<double> ranges;
  for (const CountedRange& cycle : count(history, true)) ranges.push_back(cycle.range);
  std::sort(ranges.begin(), ranges.end(), std::greater<>());
  return ranges;
}

}  // namespace crackfall::internal
