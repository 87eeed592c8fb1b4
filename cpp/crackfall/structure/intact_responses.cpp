#include "crackfall/structure/intact_responses.hpp"

#include <algorithm>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/lanes.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t column_cache_bytes = std::size_t{128} << 20;
constexpr std::size_t history_cache_bytes = std::size_t{64} << 20;

}  // namespace

IntactResponses::IntactResponses(const Mesh& mesh, const Factorised& intact, const LoadCases& cases)
    : mesh_(mesh),
      intact_(intact),
      cases_(cases),
      columns_(column_cache_bytes),
      histories_(history_cache_bytes) {
  for (std::size_t load = 0; load < loads(); ++load)
    extremes_.push_back(table().extremes(load, {}));
}

std::shared_ptr<const Column> IntactResponses::column(std::size_t basic_force) const {
  return columns_.get(basic_force, [&] { return intact_.column(basic_force); });
}

std::shared_ptr<const IntactResponses::StressHistory> IntactResponses::history(std::size_t load,
                                                                               int point) const {
  const std::size_t points = extremes_[load].highest.size();
  return histories_.get(load * points + static_cast<std::size_t>(point), [&] {
    std::vector<double> stresses = cases_.loads[load].superpose(table().by_pattern(point, {}));
    stresses.resize(whole_lanes(stresses.size()), stresses.back());
    return StressHistory{std::move(stresses)};
  });
}

std::vector<Interval> IntactResponses::extremes(std::size_t load, std::span<const int> points,
                                                std::span<const double> weights) const {
  std::vector<std::shared_ptr<const StressHistory>> held;
  std::vector<const double*> rows;
  held.reserve(points.size());
  rows.reserve(points.size());
  for (const int point : points) {
    rows.push_back(held.emplace_back(history(load, point))->stresses.data());
  }
  const std::size_t terms = points.size();
  const std::size_t sums = weights.size() / terms;
  std::vector<Lanes> ends(2 * sums);  // The highest of each sum, then its lowest.
  for (std::size_t k = 0; k < ends.size(); ++k) ends[k].fill(k % 2 == 0 ? -infinity : infinity);
  vectorised([=, row = rows.data(), end = ends.data(), count = held[0]->stresses.size()] {
    for (std::size_t first = 0; first < count; first += lane_count) {
      for (std::size_t k = 0; k < sums; ++k) {
        const Lanes sum = weighted_lanes(row, weights.subspan(k * terms, terms), first);
        double* highest = end[2 * k].data();
        double* lowest = end[2 * k + 1].data();
        CRACKFALL_SIMD
        for (std::size_t i = 0; i < lane_count; ++i) {
          highest[i] = larger(highest[i], sum[i]);
          lowest[i] = smaller(lowest[i], sum[i]);
        }
      }
    }
  });
  std::vector<Interval> intervals(sums);
  for (std::size_t k = 0; k < sums; ++k) {
    intervals[k] = {std::ranges::min(ends[2 * k + 1]), std::ranges::max(ends[2 * k])};
  }
  return intervals;
}

}  // namespace crackfall::internal
