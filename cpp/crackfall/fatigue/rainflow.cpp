#include "crackfall/fatigue/rainflow.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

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

}  // namespace

std::vector<double> repeated_rainflow(std::vector<double> history) {
  if (history.empty()) return {};
  // From the highest point round to it again, every cycle closes.
  std::rotate(history.begin(), std::max_element(history.begin(), history.end()), history.end());
  history.push_back(history.front());
  std::vector<double> ranges;
  std::vector<double> open;
  for (const double point : reversals(history)) {
    while (open.size() >= 2) {
      const double range = std::abs(open.back() - open[open.size() - 2]);
      if (std::abs(point - open.back()) < range) break;
      ranges.push_back(range);
      open.resize(open.size() - 2);
    }
    open.push_back(point);
  }
  std::sort(ranges.begin(), ranges.end(), std::greater<>());
  return ranges;
}

}  // namespace crackfall::internal
