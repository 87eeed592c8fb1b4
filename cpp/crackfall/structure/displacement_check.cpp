#include "crackfall/structure/displacement_check.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// Positions far apart go first: where one is enough, so mostly are its neighbours.
constexpr std::size_t coarse_stride = 16;

}  // namespace

DisplacementCheck::DisplacementCheck(const Mesh& mesh, const LoadCases& cases, double limit)
    : mesh_(&mesh), cases_(&cases), limit_(limit) {
  if (!std::isfinite(limit)) return;
  table_.resize(mesh.translations.size() * cases.patterns.size());
  greatest_weights_.resize(cases.patterns.size());
  for (const History& history : cases.loads) {
    for (std::size_t p = 0; p < history.size(); ++p) {
      const auto terms = std::span(history.terms)
                             .subspan(history.starts[p], history.starts[p + 1] - history.starts[p]);
      double total = 0;
      for (const Term& term : terms) total += history.severity * std::abs(term.weight);
      for (const Term& term : terms) {
        greatest_weights_[term.pattern] = std::max(greatest_weights_[term.pattern], total);
      }
    }
  }
}

void DisplacementCheck::record(std::size_t pattern, std::span<const double> translations) {
  if (table_.empty()) return;
  for (std::size_t index = 0; index < translations.size(); ++index) {
    table_[index * cases_->patterns.size() + pattern] = translations[index];
  }
}

void DisplacementCheck::finish() {
  if (table_.empty()) return;
  for (std::size_t node = 0; node < mesh_->node_moves.size(); ++node) {
    moves_.push_back(move_of(node, {}, {}, infinity));
  }
}

double DisplacementCheck::move_of(std::size_t node, const Update& update,
                                  std::span<const std::vector<double>> modes, double enough) const {
  interruption_point();
  const std::size_t patterns = cases_->patterns.size();
  std::vector<std::vector<double>> axes;
  double most = 0;
  for (const int index : mesh_->node_moves[node]) {
    if (index == Mesh::held) continue;
    const double* row = &table_[index * patterns];
    std::vector<double>& axis = axes.emplace_back(row, row + patterns);
    for (std::size_t k = 0; k < update.size(); ++k) {
      const double mode = modes[k][index];
      for (std::size_t c = 0; c < patterns; ++c) axis[c] += mode * update[k].by_pattern[c];
    }
    most += std::pow(axis[LoadCases::permanent_pattern], 2);
  }
  const std::size_t stride = enough < infinity ? coarse_stride : 1;
  for (std::size_t first = 0; first < stride && std::sqrt(most) <= enough; ++first) {
    for (const History& history : cases_->loads) {
      for (std::size_t p = first; p < history.size(); p += stride) {
        double square = 0;
        for (const std::vector<double>& axis : axes) {
          square += std::pow(
              axis[LoadCases::permanent_pattern] + history.severity * history.at(p, axis), 2);
        }
        most = std::max(most, square);
      }
    }
  }
  return std::sqrt(most);
}

std::vector<double> DisplacementCheck::amplitudes(const Update& update) const {
  std::vector<double> bounds;
  bounds.reserve(update.size());
  for (const RankOne& part : update) {
    const double live =
        vectorised([weights = greatest_weights_.data(), values = part.by_pattern.data(),
                    count = part.by_pattern.size()] {
          double most = 0;
          CRACKFALL_SIMD_REDUCE(max : most)
          for (std::size_t c = 0; c < count; ++c)
            most = larger(most, weights[c] * std::abs(values[c]));
          return most;
        });
    bounds.push_back(live + std::abs(part.by_pattern[LoadCases::permanent_pattern]));
  }
  return bounds;
}

bool DisplacementCheck::is_exceeded(const Update& update,
                                    std::span<const std::vector<double>> modes,
                                    double allowance) const {
  if (table_.empty()) return false;
  // The triangle inequality clears most nodes without a look at any position.
  std::vector<double> bounds = moves_;
  const std::vector<double> sizes = amplitudes(update);
  std::vector<double> changes(mesh_->translations.size());
  for (std::size_t k = 0; k < update.size(); ++k) {
    vectorised(
        [change = changes.data(), mode = modes[k].data(), size = sizes[k], count = changes.size()] {
          CRACKFALL_SIMD
          for (std::size_t i = 0; i < count; ++i) change[i] += size * std::abs(mode[i]);
        });
  }
  for (std::size_t node = 0; node < bounds.size(); ++node) {
    for (const int index : mesh_->node_moves[node]) {
      if (index != Mesh::held) bounds[node] += changes[index];
    }
  }
  while (true) {
    const auto worst = std::max_element(bounds.begin(), bounds.end());
    if (*worst <= allowance * limit_) return false;
    *worst = move_of(static_cast<std::size_t>(worst - bounds.begin()), update, modes,
                     allowance * limit_);
    if (*worst > allowance * limit_) return true;
  }
}

}  // namespace crackfall::internal
