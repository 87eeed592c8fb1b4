#include "crackfall/structure/stress_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t tile = StressTable::tile;
constexpr std::size_t block = 8;  // Positions that share one bound.
using Lanes = std::array<double, tile>;

std::size_t block_count(const History& history) { return (history.size() + block - 1) / block; }

// One tile's view of a load and an update.
struct TileScan {
  const Term* terms;
  const std::size_t* starts;
  std::size_t positions;
  const double* stresses;  // (patterns, tile)
  std::size_t rank = 0;
  const double* by_member = nullptr;    // (rank, tile)
  const double* by_position = nullptr;  // (positions, rank)

  void widen(std::size_t which_block, double* highest, double* lowest) const {
    const std::size_t end = smaller((which_block + 1) * block, positions);
    for (std::size_t position = which_block * block; position < end; ++position) {
      Lanes sum{};
      for (std::size_t t = starts[position]; t < starts[position + 1]; ++t) {
        add(sum, terms[t].weight, stresses + terms[t].pattern * tile);
      }
      for (std::size_t k = 0; k < rank; ++k) {
        add(sum, by_position[position * rank + k], by_member + k * tile);
      }
#pragma omp simd
      for (std::size_t i = 0; i < tile; ++i) {
        highest[i] = larger(highest[i], sum[i]);
        lowest[i] = smaller(lowest[i], sum[i]);
      }
    }
  }

  static void add(Lanes& sum, double weight, const double* row) {
#pragma omp simd
    for (std::size_t i = 0; i < tile; ++i) sum[i] += weight * row[i];
  }
};

// What an update adds at each position, and the middle and half-width of that in each block.
struct UpdateHistory {
  UpdateHistory(const History& history, const Update& update)
      : by_position(history.size() * update.size()),
        middles(block_count(history) * update.size()),
        radii(middles.size()) {
    const std::size_t rank = update.size();
    for (std::size_t k = 0; k < rank; ++k) {
      const std::vector<double> values = history.superpose(update[k].by_pattern);
      for (std::size_t b = 0; b < block_count(history); ++b) {
        double most = -infinity;
        double least = infinity;
        for (std::size_t p = b * block; p < std::min((b + 1) * block, values.size()); ++p) {
          by_position[p * rank + k] = values[p];
          most = larger(most, values[p]);
          least = smaller(least, values[p]);
        }
        middles[b * rank + k] = (most + least) / 2;
        radii[b * rank + k] = (most - least) / 2;
      }
    }
  }

  std::vector<double> by_position;
  std::vector<double> middles;
  std::vector<double> radii;
};

// Visits only the blocks whose bounds allow them to hold an extreme. `bounds` is scratch space.
inline void pruned_extremes(const TileScan scan, const UpdateHistory& change, std::size_t blocks,
                            const double* block_highs, const double* block_lows, double* bounds,
                            double* highest, double* lowest) {
  Lanes sure_high;
  Lanes sure_low;
  sure_high.fill(-infinity);
  sure_low.fill(infinity);
  for (std::size_t b = 0; b < blocks; ++b) {
    Lanes middle{};
    Lanes radius{};
    for (std::size_t k = 0; k < scan.rank; ++k) {
      const double* row = scan.by_member + k * tile;
      const double half_width = change.radii[b * scan.rank + k];
      TileScan::add(middle, change.middles[b * scan.rank + k], row);
#pragma omp simd
      for (std::size_t i = 0; i < tile; ++i) radius[i] += half_width * std::abs(row[i]);
    }
#pragma omp simd
    for (std::size_t i = 0; i < tile; ++i) {
      const double high = block_highs[b * tile + i] + middle[i];
      const double low = block_lows[b * tile + i] + middle[i];
      sure_high[i] = larger(sure_high[i], high - radius[i]);
      sure_low[i] = smaller(sure_low[i], low + radius[i]);
      bounds[2 * b * tile + i] = high + radius[i];
      bounds[(2 * b + 1) * tile + i] = low - radius[i];
    }
  }
  // Some position reaches the sure values, so the true extremes lie at or beyond them.
  for (std::size_t b = 0; b < blocks; ++b) {
    double beyond = 0;
#pragma omp simd reduction(max : beyond)
    for (std::size_t i = 0; i < tile; ++i) {
      beyond = larger(beyond, larger(bounds[2 * b * tile + i] - sure_high[i],
                                     sure_low[i] - bounds[(2 * b + 1) * tile + i]));
    }
    if (beyond > 0) scan.widen(b, sure_high.data(), sure_low.data());
  }
  std::copy(sure_high.begin(), sure_high.end(), highest);
  std::copy(sure_low.begin(), sure_low.end(), lowest);
}

}  // namespace

StressTable::StressTable(std::size_t members, const LoadCases& cases,
                         const std::function<std::vector<double>(std::size_t)>& solve)
    : members_(members), cases_(&cases), stresses_(padded(members) * cases.patterns.size()) {
  for (std::size_t pattern = 0; pattern < cases.patterns.size(); ++pattern) {
    interruption_point();
    const std::vector<double> solved = solve(pattern);
    for (std::size_t i = 0; i < members; ++i) stresses_[index(i, pattern)] = solved[i];
  }
  for (const History& history : cases.loads) {
    const std::size_t blocks = block_count(history);
    Extremes& bounds = block_extremes_.emplace_back();
    bounds.highest.assign(padded(members) * blocks, -infinity);
    bounds.lowest.assign(padded(members) * blocks, infinity);
    for (std::size_t first = 0; first < members; first += tile) {
      const TileScan scan{history.terms.data(), history.starts.data(), history.size(),
                          &stresses_[index(first, 0)]};
      vectorised([=, high = &bounds.highest[first * blocks], low = &bounds.lowest[first * blocks]] {
        for (std::size_t b = 0; b < blocks; ++b) scan.widen(b, high + b * tile, low + b * tile);
      });
    }
  }
}

double StressTable::stress(std::size_t member, std::size_t pattern, const Update& update) const {
  double sum = stresses_[index(member, pattern)];
  for (const RankOne& part : update) sum += part.by_member[member] * part.by_pattern[pattern];
  return sum;
}

std::vector<double> StressTable::by_pattern(std::size_t member, const Update& update) const {
  std::vector<double> values(cases_->patterns.size());
  for (std::size_t c = 0; c < values.size(); ++c) values[c] = stress(member, c, update);
  return values;
}

Extremes StressTable::extremes(std::size_t load, const Update& update) const {
  const History& history = cases_->loads[load];
  const Extremes& intact = block_extremes_[load];
  const std::size_t blocks = block_count(history);
  const UpdateHistory change(history, update);
  Extremes result{std::vector<double>(padded(members_)), std::vector<double>(padded(members_))};
  std::vector<double> by_member(update.size() * tile);
  std::vector<double> bounds(2 * blocks * tile);

  vectorised([&] {
    for (std::size_t first = 0; first < members_; first += tile) {
      for (std::size_t k = 0; k < update.size(); ++k) {
        const double* part = &update[k].by_member[first];
        double* row = &by_member[k * tile];
#pragma omp simd
        for (std::size_t i = 0; i < tile; ++i) row[i] = part[i];
      }
      const TileScan scan{history.terms.data(),        history.starts.data(), history.size(),
                          &stresses_[index(first, 0)], update.size(),         by_member.data(),
                          change.by_position.data()};
      pruned_extremes(scan, change, blocks, &intact.highest[first * blocks],
                      &intact.lowest[first * blocks], bounds.data(), &result.highest[first],
                      &result.lowest[first]);
    }
  });
  result.highest.resize(members_);
  result.lowest.resize(members_);
  return result;
}

}  // namespace crackfall::internal
