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
  column.stresses.resize(whole_lanes(mesh_.bars.size()));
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

Interval IntactTruss::extremes(std::size_t load, std::span<const int> members,
                               std::span<const double> weights) const {
  std::vector<std::shared_ptr<const StressHistory>> held;
  std::vector<const double*> rows;
  held.reserve(members.size());
  rows.reserve(members.size());
  for (const int member : members) {
    rows.push_back(held.emplace_back(history(load, member))->stresses.data());
  }
  return vectorised([weights, row = rows.data(), count = held[0]->stresses.size()] {
    Lanes highest;
    Lanes lowest;
    highest.fill(-infinity);
    lowest.fill(infinity);
    for (std::size_t first = 0; first < count; first += lane_count) {
      const Lanes sum = weighted_lanes(row, weights, first);
#pragma omp simd
      for (std::size_t i = 0; i < lane_count; ++i) {
        highest[i] = larger(highest[i], sum[i]);
        lowest[i] = smaller(lowest[i], sum[i]);
      }
    }
    return Interval{*std::min_element(lowest.begin(), lowest.end()),
                    *std::max_element(highest.begin(), highest.end())};
  });
}

}  // namespace crackfall::internal
