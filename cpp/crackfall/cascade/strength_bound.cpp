#include "crackfall/cascade/strength_bound.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace crackfall::internal {
namespace {

using Tie = Detail::Tie;
using Point = std::array<double, bounded_fields>;

// The bound holds whatever these are. They only decide how tight it is, and how dear to build.
constexpr double full_reach = 5;  // Of the box, in standard deviations.
// The box shrinks by steps, until a0 is well under the critical size and m well above 0.
constexpr double shrinkage = 0.95;
constexpr int most_shrinkings = 1000;
constexpr double most_size_share = 0.4;
constexpr double least_exponent_share = 0.3;
// The tangent is taken about where cracks fail, which a few damped steps find.
constexpr double tangent_radius = 2.2;
constexpr int tangent_steps = 4;
constexpr double difference_step = 0.01;
// Cells along each axis. That of m costs most, since each needs new crack integrals.
constexpr std::size_t size_cells = 100;
constexpr std::size_t factor_cells = 400;
constexpr std::size_t coefficient_cells = 200;
constexpr std::size_t exponent_cells = 40;

// The normal image of m reaches further than its own variable if it is tied to C by Nataf.
double exponent_reach(const Group& group, const Point& reaches) {
  if (group.tie == Tie::linear) return reaches[field::coefficient];
  if (group.tie == Tie::none) return reaches[field::exponent];
  return std::abs(group.tie_slope) * reaches[field::coefficient] +
         std::sqrt(1 - group.tie_slope * group.tie_slope) * reaches[field::exponent];
}

// `z` is the image of C for a linear tie, and otherwise of m.
double exponent_at(const Group& group, double z) {
  return group.tie == Tie::linear ? group.linear_exponent(group.marginals[field::coefficient].at(z))
                                  : group.marginals[field::exponent].at(z);
}

double safe_log(double value) { return value > 0 ? std::log(value) : -infinity; }

// The edges of equal cells over [-reach, reach]; a fixed value has one cell of no width.
std::vector<double> cell_edges(double reach, std::size_t cells) {
  if (reach == 0) return {0, 0};
  std::vector<double> edges;
  for (std::size_t i = 0; i <= cells; ++i) {
    edges.push_back(reach * (2 * static_cast<double>(i) / static_cast<double>(cells) - 1));
  }
  return edges;
}

struct Axis {
  Axis(const Marginal& marginal, double reach, std::size_t cells)
      : edges(cell_edges(reach, cells)), values(edges) {
    marginal.transform(values);
  }

  // The least over the cells of term(cell) + slope * z.
  template <class Term>
  [[nodiscard]] double least(double slope, const Term& term) const {
    double value = infinity;
    for (std::size_t cell = 0; cell + 1 < edges.size(); ++cell) {
      value = std::min(value, term(cell) + std::min(slope * edges[cell], slope * edges[cell + 1]));
    }
    return value;
  }

  std::vector<double> edges;
  std::vector<double> values;
};

// The gradient of ln(damage) / m, at about the point where the group's cracks are likeliest to
// fail.
Point tangent_slopes(const Group& group, const StrengthBox& box, std::size_t detail,
                     double log_range) {
  const auto exponent = [&](const Point& z) {
    return exponent_at(group, z[group.tie == Tie::linear ? field::coefficient : field::exponent]);
  };
  const auto log_damage = [&](const Point& z) {
    const auto log_of = [&](std::size_t f) { return safe_log(group.marginals[f].at(z[f])); };
    const double sign = group.law->traits.has_resistance_factors ? -1 : 1;
    return sign * log_of(field::coefficient) +
           exponent(z) * (log_range + log_of(field::stress_factor)) -
           std::log(group.law->unit_resistance(detail, std::max(log_of(field::renewed), -700.0),
                                               exponent(z)));
  };
  Point z{};
  Point slopes{};
  for (int pass = 0; pass < tangent_steps; ++pass) {
    double length = 0;
    for (std::size_t f = 0; f < bounded_fields; ++f) {
      Point moved = z;
      moved[f] += box.reaches[f] > 0 ? difference_step : 0;
      const double slope = (log_damage(moved) - log_damage(z)) / difference_step / exponent(z);
      slopes[f] = std::isfinite(slope) ? slope : 0;
      length = std::hypot(length, slopes[f]);
    }
    for (std::size_t f = 0; f < bounded_fields && length > 0; ++f) {
      z[f] = (z[f] + std::min(tangent_radius, box.reaches[f] / 2) * slopes[f] / length) /
             (pass == 0 ? 1 : 2);
    }
  }
  return slopes;
}

}  // namespace

StrengthBox::StrengthBox(const Variables& variables, const Group& group) {
  for (std::size_t f = 0; f < bounded_fields; ++f) {
    reaches[f] = group.families[f] == Group::fixed ? 0 : full_reach;
  }
  // Near the critical size, or near m = 0, the strength runs away and would drag the bound along.
  double critical_x = infinity;
  for (std::size_t c = group.first; c < group.first + group.size; ++c) {
    critical_x = std::min(critical_x, group.law->critical_size(variables.hot_spots()[c].detail));
  }
  double& a0_reach = reaches[field::renewed];
  while (!group.law->traits.has_resistance_factors && a0_reach > 1 &&
         group.marginals[field::renewed].at(a0_reach) > most_size_share * std::exp(critical_x)) {
    a0_reach *= shrinkage;
  }
  for (int attempt = 0; attempt < most_shrinkings; ++attempt) {
    const double reach = exponent_reach(group, reaches);
    exponents = {exponent_at(group, -reach), exponent_at(group, reach)};
    std::sort(exponents.begin(), exponents.end());
    if (exponents[0] > least_exponent_share * exponent_at(group, 0)) break;
    reaches[field::exponent] *= shrinkage;
    if (group.tie != Tie::none) reaches[field::coefficient] *= shrinkage;
  }
}

StrengthBound::StrengthBound(const Variables& variables, const Group& group, const StrengthBox& box,
                             double log_range) {
  const std::vector<CrackingHotSpot>& hot_spots = variables.hot_spots();
  slopes_ = tangent_slopes(group, box, hot_spots[group.first].detail, log_range);
  own_C_slope_ = slopes_[field::coefficient];
  exponent_slope_ = slopes_[group.tie == Tie::linear ? field::coefficient : field::exponent];

  std::map<std::size_t, std::size_t> list_of_detail;
  for (std::size_t c = group.first; c < group.first + group.size; ++c) {
    const auto [entry, is_new] = list_of_detail.emplace(hot_spots[c].detail, corners_.size());
    if (is_new) corners_.push_back(corners(group, box, hot_spots[c].detail));
    lists_.push_back(entry->second);
  }
  if (group.tie == Tie::nataf) {
    slopes_[field::coefficient] += group.tie_slope * exponent_slope_;
    slopes_[field::exponent] *= std::sqrt(1 - group.tie_slope * group.tie_slope);
  }
}

std::vector<StrengthBound::Corner> StrengthBound::corners(const Group& group,
                                                          const StrengthBox& box,
                                                          std::size_t detail) const {
  const auto axis = [&](std::size_t f, std::size_t cells) {
    return Axis(group.marginals[f], box.reaches[f], cells);
  };
  const Axis a0 = axis(field::renewed, size_cells);
  const Axis factor = axis(field::stress_factor, factor_cells);
  Axis C = axis(field::coefficient, coefficient_cells);
  for (double& value : C.values) value = safe_log(value);
  const double factor_part = factor.least(slopes_[field::stress_factor], [&](std::size_t cell) {
    return -std::log(std::max(std::abs(factor.values[cell]), std::abs(factor.values[cell + 1])));
  });

  // With a linear tie the cells of m are those of C.
  const bool linear = group.tie == Tie::linear;
  const std::vector<double> edges =
      linear ? C.edges : cell_edges(exponent_reach(group, box.reaches), exponent_cells);
  // The weak end of a resistance's cell is the lower one.
  const bool resists = group.law->traits.has_resistance_factors;
  const auto C_term = [&](std::size_t i) { return resists ? C.values[i] : -C.values[i + 1]; };
  std::vector<Corner> list;
  std::vector<std::array<double, 2>> log_integrals(a0.edges.size() - 1);
  for (std::size_t cell = 0; cell + 1 < edges.size(); ++cell) {
    const std::array ends{exponent_at(group, edges[cell]), exponent_at(group, edges[cell + 1])};
    // ln I is convex in m, so it lies above the extension of a chord from outside the cell.
    constexpr double chord = 0.01;
    for (std::size_t i = 0; i < log_integrals.size(); ++i) {
      const double x = std::max(safe_log(a0.values[resists ? i : i + 1]), -40.0);
      const double inside = std::log(group.law->unit_resistance(detail, x, ends[0]));
      const double outside =
          std::log(group.law->unit_resistance(detail, x, ends[0] - chord * (ends[1] - ends[0])));
      log_integrals[i] = {inside,
                          std::isfinite(inside) ? inside + (inside - outside) / chord : inside};
    }
    for (std::size_t end = 0; end < 2; ++end) {
      const double m = ends[end];
      const double C_part =
          linear ? -C.values[cell + 1] / m
                 : C.least(own_C_slope_, [&](std::size_t i) { return C_term(i) / m; });
      if (C_part == infinity) continue;  // C <= 0: nothing grows.
      const double a0_part = a0.least(slopes_[field::renewed],
                                      [&](std::size_t i) { return log_integrals[i][end] / m; });
      const double m_part =
          std::min(exponent_slope_ * edges[cell], exponent_slope_ * edges[cell + 1]);
      list.push_back({C_part + a0_part + m_part + factor_part, m});
    }
  }
  return list;
}

void StrengthBound::intercepts(double log_cycles, float* out) const {
  std::vector<float> by_list;
  for (const std::vector<Corner>& list : corners_) {
    double least = infinity;
    for (const Corner& corner : list) least = std::min(least, corner.value - log_cycles / corner.m);
    by_list.push_back(static_cast<float>(least));
  }
  for (std::size_t i = 0; i < lists_.size(); ++i) out[i] = by_list[lists_[i]];
}

}  // namespace crackfall::internal
