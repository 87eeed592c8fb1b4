#include "crackfall/fatigue/crack_path.hpp"

#include <algorithm>
#include <numbers>

#include "crackfall/fatigue/geometry.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// Panels are in ln a. They are halved until ln K and the integral are as accurate as this.
constexpr double widest_panel = 1.5;
constexpr double narrowest_panel = 1e-6;
constexpr double fit_tolerance = 2e-10;
constexpr double integral_tolerance = 1e-10;
// So far under the smallest corner, a billionth of it, Y has stopped changing.
constexpr double constant_depth = 21;
// Newton's method squares the error, so a last step this short leaves one of about the bracket.
constexpr double last_step = 1e-5;
constexpr double least_bracket = 1e-10;
constexpr int most_newton_steps = 100;

using Panel = CrackPath::Panel;

double exact_log_k(const Geometry& geometry, double x) {
  return std::log(geometry_factor(geometry, std::exp(x))) + (x + std::log(std::numbers::pi)) / 2;
}

// Interpolates at Chebyshev points, by Newton's divided differences.
Panel fit_panel(const Geometry& geometry, double low, double high) {
  Panel panel{low, high, (low + high) / 2, 2 / (high - low), {}};
  constexpr std::size_t n = panel.fit.size();
  std::array<double, n> nodes{};
  std::array<double, n> differences{};
  for (std::size_t i = 0; i < n; ++i) {
    nodes[i] = std::cos(std::numbers::pi * (static_cast<double>(i) + 0.5) / n);
    differences[i] = exact_log_k(geometry, panel.middle + nodes[i] / panel.inverse_half_width);
  }
  for (std::size_t order = 1; order < n; ++order) {
    for (std::size_t i = n - 1; i >= order; --i) {
      differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order]);
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t j = n - 1; j > 0; --j)
      panel.fit[j] = panel.fit[j - 1] - nodes[i] * panel.fit[j];
    panel.fit[0] = differences[i] - nodes[i] * panel.fit[0];
  }
  return panel;
}

inline double gauss(const Panel& panel, double low, double high, double m) {
  const double half = (high - low) / 2;
  std::array<double, GaussRule::size> terms{};
  CRACKFALL_SIMD
  for (std::size_t i = 0; i < GaussRule::size; ++i) {
    const double x = low + half * (1 + GaussRule::nodes[i]);
    terms[i] = GaussRule::weights[i] * fast_exp(x - m * panel.log_k(x));
  }
  double sum = 0;
  for (const double term : terms) sum += term;
  return half * sum;
}

bool is_accurate(const Geometry& geometry, const Panel& panel) {
  for (const double x : {panel.low, panel.middle, panel.high}) {
    if (std::abs(panel.log_k(x) - exact_log_k(geometry, x)) > fit_tolerance) return false;
  }
  constexpr double steep = 8;  // Above any steel's exponent.
  const double halves =
      gauss(panel, panel.low, panel.middle, steep) + gauss(panel, panel.middle, panel.high, steep);
  // Written so that an overflow, which no halving would cure, passes.
  return !(std::abs(gauss(panel, panel.low, panel.high, steep) - halves) >
           integral_tolerance * halves);
}

}  // namespace

CrackPath::CrackPath(const Geometry& geometry, double critical)
    : critical_log_k_(exact_log_k(geometry, std::log(critical))) {
  double high = std::log(critical);
  if (geometry.kind != Geometry::Kind::constant) {
    std::vector<double> corners = geometry_corners(geometry);
    std::erase_if(corners, [&](double size) { return size <= 0 || size >= critical; });
    const double floor = std::log(corners.empty() ? critical : corners.front()) - constant_depth;
    while (high > floor) {
      double low = high - widest_panel;
      if (!corners.empty() && std::log(corners.back()) >= low) {
        low = std::log(corners.back());
        corners.pop_back();
      }
      if (low < high) add_panels(geometry, low, high);
      high = std::min(low, high);
    }
  }
  panels_.push_back({-infinity, high, high, 1, {exact_log_k(geometry, high), 0.5}});
}

void CrackPath::add_panels(const Geometry& geometry, double low, double high) {
  const Panel panel = fit_panel(geometry, low, high);
  if (high - low > narrowest_panel && !is_accurate(geometry, panel)) {
    add_panels(geometry, panel.middle, high);
    add_panels(geometry, low, panel.middle);
    return;
  }
  panels_.push_back(panel);
  const double half = (high - low) / 2;
  for (std::size_t i = 0; i < GaussRule::size; ++i) {
    const double x = panel.middle + half * GaussRule::nodes[i];
    node_log_k_.push_back(panel.log_k(x));
    node_weights_.push_back(half * GaussRule::weights[i] * std::exp(x));
  }
}

std::size_t CrackPath::panel_index(double x) const {
  std::size_t index = 0;
  while (x < panels_[index].low) ++index;
  return index;
}

double CrackPath::integral(double x, double m) const {
  if (x >= critical_x()) return 0;
  const std::size_t index = panel_index(x);
  return vectorised([=, &panel = panels_[index], is_last = index + 1 == panels_.size(),
                     log_k = node_log_k_.data(), weights = node_weights_.data()] {
    double sum = 0;
    CRACKFALL_SIMD_REDUCE(+ : sum)
    for (std::size_t i = 0; i < index * GaussRule::size; ++i) {
      sum += weights[i] * fast_exp(-m * log_k[i]);
    }
    return sum + (is_last ? constant_factor_integral(x, panel.high, panel.fit[0], m)
                          : gauss(panel, x, panel.high, m));
  });
}

double CrackPath::position(double target, double m, double lowest) const {
  if (target <= 0) return critical_x();
  // Newton's method on ln I, which is nearly straight in x, kept inside a bracket.
  double highest = critical_x();
  double x = lowest;
  for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
    const double value = integral(x, m);
    (value > target ? lowest : highest) = x;
    const double step = std::log(value / target) * value / std::exp(x - m * panel(x).log_k(x));
    if (std::abs(step) < last_step) return x + step;
    x = x + step > lowest && x + step < highest ? x + step : (lowest + highest) / 2;
    if (highest - lowest < least_bracket) break;
  }
  return x;
}

}  // namespace crackfall::internal
