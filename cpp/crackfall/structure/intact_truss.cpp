#include "crackfall/structure/intact_truss.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/lanes.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t column_cache_bytes = std::size_t{128} << 20;
constexpr std::size_t history_cache_bytes = std::size_t{64} << 20;

}  // namespace

IntactTruss::IntactTruss(const Mesh& mesh, const Stiffness& stiffness, const LoadCases& cases,
                         std::shared_ptr<const StressTable> table)
    : mesh_(mesh),
      stiffness_(stiffness),
      cases_(cases),
      table_(std::move(table)),
      columns_(column_cache_bytes),
      histories_(history_cache_bytes) {
  for (const Bar& bar : mesh.bars) {
    root_energies_.push_back(std::sqrt(bar.stiffness) / bar.stress_per_elongation);
  }
  for (std::size_t load = 0; load < loads(); ++load)
    extremes_.push_back(table_->extremes(load, {}));
}

std::shared_ptr<const Column> IntactTruss::column(int member) const {
  return columns_.get(member, [&] { return solve_column(member); });
}

Column IntactTruss::solve_column(int member) const {
  const Bar& bar = mesh_.bars[member];
  std::vector<double> forces(mesh_.dofs);
  bar.pull(std::sqrt(bar.stiffness), forces);
  Column column{stiffness_.solve(forces), {}, table_->by_pattern(member, {})};
  column.stresses = mesh_.stresses(column.displacements);
  for (auto* part : {&column.displacements, &column.stresses, &column.by_pattern}) {
    part->resize(whole_lanes(part->size()));
  }
  for (double& value : column.by_pattern) value *= root_energies_[member];
  for (const double move : column.displacements) {
    column.greatest_move = std::max(column.greatest_move, std::sqrt(3.0) * std::abs(move));
  }
  return column;
}

std::shared_ptr<const IntactTruss::StressHistory> IntactTruss::history(std::size_t load,
                                                                       int member) const {
  return histories_.get(load * mesh_.bars.size() + static_cast<std::size_t>(member), [&] {
    std::vector<double> stresses = cases_.loads[load].superpose(table_->by_pattern(member, {}));
    stresses.resize(whole_lanes(stresses.size()), stresses.back());
    return StressHistory{std::move(stresses)};
  });
}

std::vector<Interval> IntactTruss::extremes(std::size_t load, std::span<const int> members,
                                            std::span<const double> weights) const {
  std::vector<std::shared_ptr<const StressHistory>> held;
  std::vector<const double*> rows;
  held.reserve(members.size());
  rows.reserve(members.size());
  for (const int member : members) {
    rows.push_back(held.emplace_back(history(load, member))->stresses.data());
  }
  const std::size_t terms = members.size();
  const std::size_t sums = weights.size() / terms;
  std::vector<Lanes> ends(2 * sums);  // The highest of each sum, then its lowest.
  for (std::size_t k = 0; k < ends.size(); ++k) ends[k].fill(k % 2 == 0 ? -infinity : infinity);
  vectorised([=, row = rows.data(), end = ends.data(), count = held[0]->stresses.size()] {
    for (std::size_t first = 0; first < count; first += lane_count) {
      for (std::size_t k = 0; k < sums; ++k) {
        const Lanes sum = weighted_lanes(row, weights.subspan(k * terms, terms), first);
        double* highest = end[2 * k].data();
        double* lowest = end[2 * k + 1].data();
#pragma omp simd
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
