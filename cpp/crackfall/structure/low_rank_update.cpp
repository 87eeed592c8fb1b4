#include "crackfall/structure/low_rank_update.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// A smaller pivot has lost digits to cancellation, and is found again from strain energy.
constexpr double least_trusted_pivot = 0.01;

// Some lanes of several sums at once, so that each column is loaded once for all of them.
template <std::size_t count>
inline void add_up(std::span<const double* const> rows, const double* weights, std::size_t first,
                   std::vector<double>* sums) {
  std::array<Lanes, count> lanes{};
  for (std::size_t j = 0; j < rows.size(); ++j) {
    CRACKFALL_KEEP_LOOP_SCALAR;
    const double* row = rows[j] + first;
    CRACKFALL_UNROLL(3)
    for (std::size_t k = 0; k < count; ++k) {
      const double weight = weights[k * rows.size() + j];
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < lane_count; ++i) lanes[k][i] += weight * row[i];
    }
  }
  for (std::size_t k = 0; k < count; ++k) std::ranges::copy(lanes[k], &sums[k][first]);
}

// Weighted sums of one part of the columns; `weights` is (sums, columns). All are found in one
// pass, since many long columns do not fit in the processor's cache.
std::vector<std::vector<double>> combine(std::span<const Column* const> columns,
                                         std::vector<double> Column::* part,
                                         std::span<const double> weights) {
  std::vector<const double*> rows;
  rows.reserve(columns.size());
  for (const Column* column : columns) rows.push_back((column->*part).data());
  const std::size_t terms = columns.size();
  const std::size_t length = (columns[0]->*part).size();
  std::vector<std::vector<double>> sums(weights.size() / terms);
  for (std::vector<double>& sum : sums) sum.resize(length);
  vectorised([=, row = std::span<const double* const>(rows), out = std::span(sums)] {
    for (std::size_t first = 0; first < length; first += lane_count) {
      std::size_t k = 0;
      for (; k + 3 <= out.size(); k += 3) add_up<3>(row, &weights[k * terms], first, &out[k]);
      for (; k < out.size(); ++k) add_up<1>(row, &weights[k * terms], first, &out[k]);
    }
  });
  return sums;
}

struct Modes {
  std::vector<const Column*> columns;
  std::vector<double> pivots;
};

Modes modes_since_base(const LowRankUpdate& last) {
  Modes all;
  for (const LowRankUpdate* step = &last; step != nullptr; step = step->parent.get()) {
    for (const Column& mode : step->modes) all.columns.push_back(&mode);
    all.pivots.insert(all.pivots.end(), step->pivots.values.begin(), step->pivots.values.end());
  }
  return all;
}

// a' times the column's displacements.
double work_on(const Mesh& mesh, std::size_t force, const Column& column) {
  return mesh.root_energy_per_stress[force] * column.stresses[force];
}

// The parent's totals plus this step's modes, or else all modes.
std::vector<Column> totals_of(const LowRankUpdate& state, std::size_t patterns) {
  auto [terms, pivots] = modes_since_base(state);
  const std::vector<Column>& before = state.parent->totals;
  const std::size_t modes = before.empty() ? terms.size() : state.modes.size();
  terms.resize(modes);
  for (const Column& total : before) terms.push_back(&total);
  std::vector<double> weights(patterns * terms.size());
  for (std::size_t pattern = 0; pattern < patterns; ++pattern) {
    double* row = &weights[pattern * terms.size()];
    for (std::size_t k = 0; k < modes; ++k) row[k] = terms[k]->by_pattern[pattern] / pivots[k];
    if (!before.empty()) row[modes + pattern] = 1;
  }
  std::vector<Column> totals(patterns);
  for (const auto part : {&Column::moves, &Column::stresses}) {
    std::vector<std::vector<double>> sums = combine(terms, part, weights);
    for (std::size_t k = 0; k < patterns; ++k) totals[k].*part = std::move(sums[k]);
  }
  return totals;
}

}  // namespace

LowRankUpdate LowRankUpdate::of(const Mesh& mesh, std::shared_ptr<const LowRankUpdate> before,
                                std::vector<std::size_t> more,
                                std::span<const Column* const> columns) {
  auto [terms, earlier_pivots] = modes_since_base(*before);
  const std::size_t earlier = terms.size();
  const std::size_t rank = more.size();
  std::vector<double> works(rank * earlier);
  std::vector<double> shares(works.size());  // Of each earlier mode, in each column.
  for (std::size_t j = 0; j < rank; ++j) {
    for (std::size_t m = 0; m < earlier; ++m) {
      works[j * earlier + m] = work_on(mesh, more[j], *terms[m]);
      shares[j * earlier + m] = works[j * earlier + m] / earlier_pivots[m];
    }
  }
  std::vector<double> matrix;
  for (std::size_t j = 0; j < rank; ++j) {
    for (std::size_t i = 0; i < rank; ++i) {
      const double* work = works.data() + i * earlier;
      matrix.push_back((i == j ? 1 : 0) - std::inner_product(work, work + earlier,
                                                             shares.data() + j * earlier,
                                                             work_on(mesh, more[i], *columns[j])));
    }
  }

  LowRankUpdate made{before->base, before->base_growth, std::move(before), std::move(more),
                     symmetric_eigensystem(rank, matrix)};
  terms.insert(terms.end(), columns.begin(), columns.end());
  std::vector<double> weights(rank * terms.size());
  for (std::size_t k = 0; k < rank; ++k) {
    double* row = &weights[k * terms.size()];
    for (std::size_t j = 0; j < rank; ++j) {
      const double part = row[earlier + j] = made.pivots.vectors[k * rank + j];
      for (std::size_t m = 0; m < earlier; ++m) row[m] += part * shares[j * earlier + m];
    }
  }
  made.modes.resize(rank);
  for (const auto part : {&Column::moves, &Column::stresses, &Column::by_pattern}) {
    std::vector<std::vector<double>> sums = combine(terms, part, weights);
    for (std::size_t k = 0; k < rank; ++k) made.modes[k].*part = std::move(sums[k]);
  }
  if (const std::size_t patterns = made.base->table()->patterns(); terms.size() > patterns) {
    made.totals = totals_of(made, patterns);
  }
  return made;
}

double LowRankUpdate::least_pivot(const Mesh& mesh, std::span<const int> lost) const {
  if (pivots.values[0] >= least_trusted_pivot) return pivots.values[0];
  std::vector<double> stresses = modes[0].stresses;
  for (const int member : lost) {
    for (const std::size_t force : mesh.forces_of(member)) stresses[force] = 0;
  }
  return vectorised([stress = stresses.data(), root = mesh.root_energy_per_stress.data(),
                     count = mesh.stiffnesses.size()] {
    double energy = 0;
    CRACKFALL_SIMD_REDUCE(+ : energy)
    for (std::size_t i = 0; i < count; ++i) energy += std::pow(stress[i] * root[i], 2);
    return energy;
  });
}

// The inverse of the whole pivot matrix gains one term of rank one for each mode.
void LowRankUpdate::bound_gain(const Mesh& mesh, double least) {
  gain = 1 / least;
  if (parent->parent == nullptr) return;
  gain += parent->gain;
  for (std::size_t k = 0; k < modes.size(); ++k) {
    double square = 0;
    for (const LowRankUpdate* step = parent.get(); step != nullptr; step = step->parent.get()) {
      for (const std::size_t force : step->forces)
        square += std::pow(work_on(mesh, force, modes[k]), 2);
    }
    gain += square / std::max(pivots.values[k], least);
  }
}

LowRankUpdate::Change LowRankUpdate::change() const {
  Change made;
  for (std::size_t pattern = 0; pattern < totals.size(); ++pattern) {
    made.update.push_back({totals[pattern].stresses, std::vector<double>(totals.size())});
    made.update.back().by_pattern[pattern] = 1;
    made.moves.push_back(totals[pattern].moves);
  }
  if (!totals.empty()) return made;
  const auto [all, all_pivots] = modes_since_base(*this);
  for (std::size_t k = 0; k < all.size(); ++k) {
    RankOne& part = made.update.emplace_back(RankOne{all[k]->stresses, all[k]->by_pattern});
    part.by_pattern.resize(base->table()->patterns());
    for (double& value : part.by_pattern) value *= 1 / all_pivots[k];
    made.moves.push_back(all[k]->moves);
  }
  return made;
}

std::vector<double> LowRankUpdate::basic_forces(const Mesh& mesh, std::span<const Term> load,
                                                std::span<const double> kept) const {
  std::vector<double> sums = base->basic_forces(load, kept);
  const auto [all, all_pivots] = modes_since_base(*this);
  for (std::size_t k = 0; k < all.size(); ++k) {
    double work = 0;
    for (const Term& term : load) work += term.weight * all[k]->by_pattern[term.pattern];
    for (std::size_t force = 0; force < kept.size(); ++force) {
      if (kept[force] != 0)
        work -= kept[force] * mesh.root_energy_per_stress[force] * work_on(mesh, force, *all[k]);
    }
    const double amplitude = work / all_pivots[k];
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += amplitude * all[k]->stresses[i];
  }
  return sums;
}

std::size_t LowRankUpdate::bytes() const {
  return sizeof(*this) +
         (modes.empty() ? base->bytes() : (modes.size() + totals.size()) * modes[0].bytes());
}

}  // namespace crackfall::internal
