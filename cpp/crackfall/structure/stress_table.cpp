#include "crackfall/structure/stress_table.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t tile = StressTable::tile;
constexpr std::size_t block = 8;  // Positions in a block, and blocks in a stretch.
constexpr std::size_t rank_step = 8;

constexpr std::size_t blocks_of(std::size_t items) { return (items + block - 1) / block; }

// Bounds are kept for each block of positions, and after those for each stretch of blocks.
struct Spans {
  explicit Spans(const History& history)
      : blocks(blocks_of(history.size())), all(blocks + blocks_of(blocks)) {}

  std::size_t blocks;
  std::size_t all;
};

// Merges the rows of each `block` of `count` into one row of `into`.
template <class Pick>
inline void merge_rows(const double* rows, std::size_t count, std::size_t width, double* into,
                       const Pick& pick) {
  for (std::size_t row = 0; row < count; ++row) {
    double* merged = into + row / block * width;
    const double* first = row % block == 0 ? rows + row * width : merged;
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < width; ++i) merged[i] = pick(first[i], rows[row * width + i]);
  }
}

inline void merge_blocks(const Spans spans, std::size_t width, double* highest, double* lowest) {
  merge_rows(highest, spans.blocks, width, highest + spans.blocks * width,
             [](double a, double b) { return larger(a, b); });
  merge_rows(lowest, spans.blocks, width, lowest + spans.blocks * width,
             [](double a, double b) { return smaller(a, b); });
}

// One tile's view of a load and an update.
struct TileScan {
  const Term* terms;
  const std::size_t* starts;
  std::size_t positions;
  const double* stresses;  // (patterns, tile)
  std::size_t rank = 0;
  const double* by_point = nullptr;     // (rank, tile)
  const double* by_position = nullptr;  // (positions, width)
  std::size_t width = 0;

  void widen(std::size_t which_block, double* highest, double* lowest) const {
    const std::size_t end = smaller((which_block + 1) * block, positions);
    for (std::size_t position = which_block * block; position < end; ++position) {
      Lanes sum{};
      for (std::size_t t = starts[position]; t < starts[position + 1]; ++t) {
        add_lanes(sum, terms[t].weight, stresses + terms[t].pattern * tile);
      }
      for (std::size_t k = 0; k < rank; ++k) {
        add_lanes(sum, by_position[position * width + k], by_point + k * tile);
      }
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < tile; ++i) {
        highest[i] = larger(highest[i], sum[i]);
        lowest[i] = smaller(lowest[i], sum[i]);
      }
    }
  }
};

// What an update adds at each position, and the least and most of that in each span. Rows run over
// its ranks.
struct UpdateHistory {
  UpdateHistory(const History& history, std::size_t patterns, const Update& update)
      : spans(history),
        width((update.size() + rank_step - 1) / rank_step * rank_step),
        by_position(history.size() * width),
        most(spans.all * width),
        least(most.size()) {
    std::vector<double> by_pattern(patterns * width);
    for (std::size_t k = 0; k < update.size(); ++k) {
      for (std::size_t c = 0; c < patterns; ++c)
        by_pattern[c * width + k] = update[k].by_pattern[c];
    }
    vectorised([&] {
      for (std::size_t first = 0; first < width; first += rank_step) {
        for (std::size_t p = 0; p < history.size(); ++p) {
          double* sum = &by_position[p * width + first];
          for (std::size_t t = history.starts[p]; t < history.starts[p + 1]; ++t) {
            CRACKFALL_KEEP_LOOP_SCALAR;
            const double weight = history.terms[t].weight;
            const double* row = &by_pattern[history.terms[t].pattern * width + first];
            CRACKFALL_SIMD
            for (std::size_t k = 0; k < rank_step; ++k) sum[k] += weight * row[k];
          }
        }
      }
      merge_rows(by_position.data(), history.size(), width, most.data(),
                 [](double a, double b) { return larger(a, b); });
      merge_rows(by_position.data(), history.size(), width, least.data(),
                 [](double a, double b) { return smaller(a, b); });
      merge_blocks(spans, width, most.data(), least.data());
    });
  }

  Spans spans;
  std::size_t width;
  std::vector<double> by_position;
  std::vector<double> most;
  std::vector<double> least;
};

// Branch and bound over one tile's positions: it visits only spans that could hold an extreme.
struct PrunedScan {
  const TileScan scan;
  const UpdateHistory& change;
  const double* intact_highs;
  const double* intact_lows;
  double* bounds;  // Scratch: (spans, 2, tile).
  // Some position is sure to reach these, so the true extremes lie at or beyond them.
  double* highest;
  double* lowest;

  void bound(std::size_t span) const {
    Lanes middle{};
    Lanes radius{};
    for (std::size_t k = 0; k < scan.rank; ++k) {
      CRACKFALL_KEEP_LOOP_SCALAR;
      const double* row = scan.by_point + k * tile;
      const double most = change.most[span * change.width + k];
      const double least = change.least[span * change.width + k];
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < tile; ++i) {
        middle[i] += (most + least) * row[i];
        radius[i] += (most - least) * std::abs(row[i]);
      }
    }
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < tile; ++i) {
      const double high = intact_highs[span * tile + i] + middle[i] / 2;
      const double low = intact_lows[span * tile + i] + middle[i] / 2;
      highest[i] = larger(highest[i], high - radius[i] / 2);
      lowest[i] = smaller(lowest[i], low + radius[i] / 2);
      bounds[2 * span * tile + i] = high + radius[i] / 2;
      bounds[(2 * span + 1) * tile + i] = low - radius[i] / 2;
    }
  }

  [[nodiscard]] bool is_open(std::size_t span) const {
    std::int64_t beyond = 0;
    CRACKFALL_SIMD_REDUCE(| : beyond)
    for (std::size_t i = 0; i < tile; ++i) {
      beyond |= bounds[2 * span * tile + i] > highest[i] ? 1 : 0;
      beyond |= bounds[(2 * span + 1) * tile + i] < lowest[i] ? 1 : 0;
    }
    return beyond != 0;
  }

  void run(std::size_t* open_blocks) const {
    const Spans spans = change.spans;
    for (std::size_t stretch = spans.blocks; stretch < spans.all; ++stretch) bound(stretch);
    std::size_t count = 0;
    for (std::size_t stretch = spans.blocks; stretch < spans.all; ++stretch) {
      if (!is_open(stretch)) continue;
      const std::size_t first = (stretch - spans.blocks) * block;
      for (std::size_t b = first; b < smaller(first + block, spans.blocks); ++b) {
        bound(open_blocks[count++] = b);
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (is_open(open_blocks[i])) scan.widen(open_blocks[i], highest, lowest);
    }
  }
};

}  // namespace

StressTable::StressTable(std::size_t points, const LoadCases& cases,
                         const std::function<std::vector<double>(std::size_t)>& solve)
    : points_(points), cases_(&cases), stresses_(whole_lanes(points) * cases.patterns.size()) {
  for (std::size_t pattern = 0; pattern < cases.patterns.size(); ++pattern) {
    interruption_point();
    const std::vector<double> solved = solve(pattern);
    for (std::size_t first = 0; first < points; first += tile) {
      std::copy_n(&solved[first], tile, &stresses_[index(first, pattern)]);
    }
  }
  for (const History& history : cases.loads) {
    const Spans spans(history);
    Extremes& bounds = span_extremes_.emplace_back();
    bounds.highest.assign(whole_lanes(points) * spans.all, -infinity);
    bounds.lowest.assign(whole_lanes(points) * spans.all, infinity);
    for (std::size_t first = 0; first < points; first += tile) {
      const TileScan scan{history.terms.data(), history.starts.data(), history.size(),
                          &stresses_[index(first, 0)]};
      double* high = &bounds.highest[first * spans.all];
      double* low = &bounds.lowest[first * spans.all];
      vectorised([=] {
        for (std::size_t b = 0; b < spans.blocks; ++b)
          scan.widen(b, high + b * tile, low + b * tile);
        merge_blocks(spans, tile, high, low);
      });
    }
  }
}

double StressTable::stress(std::size_t point, std::size_t pattern, const Update& update) const {
  double sum = stresses_[index(point, pattern)];
  for (const RankOne& part : update) sum += part.by_point[point] * part.by_pattern[pattern];
  return sum;
}

std::vector<double> StressTable::by_pattern(std::size_t point, const Update& update) const {
  std::vector<double> values(cases_->patterns.size());
  for (std::size_t c = 0; c < values.size(); ++c) values[c] = stress(point, c, update);
  return values;
}

std::vector<double> StressTable::by_point(std::size_t pattern, const Update& update) const {
  std::vector<const double*> rows;
  std::vector<double> weights;
  for (const RankOne& part : update) {
    if (part.by_pattern[pattern] == 0) continue;
    rows.push_back(part.by_point.data());
    weights.push_back(part.by_pattern[pattern]);
  }
  std::vector<double> values(whole_lanes(points_));
  vectorised([&, out = values.data()] {
    for (std::size_t first = 0; first < points_; first += tile) {
      Lanes sum = weighted_lanes(rows.data(), weights, first);
      add_lanes(sum, 1, &stresses_[index(first, pattern)]);
      std::ranges::copy(sum, out + first);
    }
  });
  return values;
}

// A cyclic load swings between two multiples of one pattern, so there is nothing to prune.
Extremes StressTable::swing(const History& history, const Update& update) const {
  Extremes result{by_point(history.terms[0].pattern, update), std::vector<double>(points_)};
  result.highest.resize(points_);
  vectorised([highest = result.highest.data(), lowest = result.lowest.data(), count = points_,
              one = history.terms[0].weight, other = history.terms[1].weight] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) {
      lowest[i] = smaller(one * highest[i], other * highest[i]);
      highest[i] = larger(one * highest[i], other * highest[i]);
    }
  });
  return result;
}

std::size_t StressTable::bytes() const {
  std::size_t values = stresses_.size();
  for (const Extremes& bounds : span_extremes_) values += 2 * bounds.highest.size();
  return values * sizeof(double);
}

Extremes StressTable::extremes(std::size_t load, const Update& update) const {
  const History& history = cases_->loads[load];
  if (history.is_cyclic) return swing(history, update);
  const Extremes& intact = span_extremes_[load];
  const UpdateHistory change(history, cases_->patterns.size(), update);
  const std::size_t spans = change.spans.all;
  Extremes result{std::vector(whole_lanes(points_), -infinity),
                  std::vector(whole_lanes(points_), infinity)};
  std::vector<double> by_point(update.size() * tile);
  std::vector<double> bounds(2 * spans * tile);
  std::vector<std::size_t> open_blocks(spans);

  vectorised([&] {
    for (std::size_t first = 0; first < points_; first += tile) {
      for (std::size_t k = 0; k < update.size(); ++k) {
        const double* part = &update[k].by_point[first];
        double* row = &by_point[k * tile];
        CRACKFALL_SIMD
        for (std::size_t i = 0; i < tile; ++i) row[i] = part[i];
      }
      const TileScan scan{history.terms.data(),        history.starts.data(), history.size(),
                          &stresses_[index(first, 0)], update.size(),         by_point.data(),
                          change.by_position.data(),   change.width};
      PrunedScan{scan,
                 change,
                 &intact.highest[first * spans],
                 &intact.lowest[first * spans],
                 bounds.data(),
                 &result.highest[first],
                 &result.lowest[first]}
          .run(open_blocks.data());
    }
  });
  result.highest.resize(points_);
  result.lowest.resize(points_);
  return result;
}

}  // namespace crackfall::internal
