// Adaptive Gauss-Kronrod quadrature (7 and 15 points) to a relative tolerance.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <initializer_list>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace kronrod {

// Sixteen lanes fill whole vectors: the middle node stands twice, at half its weight.
inline constexpr std::size_t lanes = 16;
using Row = std::array<double, lanes>;

constexpr Row mirrored(const std::array<double, lanes / 2>& half, double sign) {
  Row row{};
  for (std::size_t i = 0; i < half.size(); ++i) {
    row[i] = half[i];
    row[lanes - 1 - i] = sign * half[i];
  }
  return row;
}

inline constexpr Row nodes =
    mirrored({0.9914553711208126, 0.9491079123427585, 0.8648644233597691, 0.7415311855993944,
              0.5860872354676911, 0.4058451513773972, 0.2077849550078985, 0},
             -1);
inline constexpr Row fine_weights =
    mirrored({0.02293532201052922, 0.06309209262997855, 0.1047900103222502, 0.1406532597155259,
              0.1690047266392679, 0.1903505780647854, 0.2044329400752989, 0.2094821410847278 / 2},
             1);
inline constexpr Row coarse_weights = mirrored({0, 0.1294849661688697, 0, 0.2797053914892767, 0,
                                                0.3818300505051189, 0, 0.4179591836734694 / 2},
                                               1);

struct Panel {
  double low, high, value, error;
};

template <class Fill>
Panel panel(const Fill& fill, double low, double high) {
  const double half = (high - low) / 2;
  Row values;
  fill(low + half, half, values.data());
  double fine = 0;
  double coarse = 0;
  CRACKFALL_SIMD_REDUCE(+ : fine, coarse)
  for (std::size_t i = 0; i < lanes; ++i) {
    fine += fine_weights[i] * values[i];
    coarse += coarse_weights[i] * values[i];
  }
  return {low, high, half * fine, std::abs(half * (fine - coarse))};
}

/// Halves the worst panel until the two rules agree. The finer one is then far better than that.
template <class Fill>
double refine(const Fill& fill, std::initializer_list<double> edges, double tolerance) {
  std::array<Panel, 64> panels;
  std::size_t count = 0;
  for (const double* edge = edges.begin(); edge + 1 != edges.end(); ++edge) {
    panels[count++] = panel(fill, edge[0], edge[1]);
  }
  while (true) {
    double value = 0;
    double error = 0;
    std::size_t worst = 0;
    for (std::size_t i = 0; i < count; ++i) {
      value += panels[i].value;
      error += panels[i].error;
      if (panels[i].error > panels[worst].error) worst = i;
    }
    if (!(error > tolerance * std::abs(value)) || count == panels.size()) return value;
    const Panel whole = panels[worst];
    const double middle = (whole.low + whole.high) / 2;
    panels[worst] = panel(fill, whole.low, middle);
    panels[count++] = panel(fill, middle, whole.high);
  }
}

}  // namespace kronrod

/// The integral of `f` from the first of `edges` to the last, starting with a panel between each
/// two.
template <class Function>
double integrate(const Function& f, std::initializer_list<double> edges, double tolerance) {
  const auto fill = [&](double middle, double half, double* values) {
    for (std::size_t i = 0; i < kronrod::lanes; ++i) {
      values[i] = f(middle + half * kronrod::nodes[i]);
    }
  };
  return kronrod::refine(fill, edges, tolerance);
}

/// The same for a branch-free `f` that captures by value.
template <class Function>
double integrate_vectorised(const Function& f, double low, double high, double tolerance) {
  const auto fill = [&](double middle, double half, double* values) {
    vectorised([=] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < kronrod::lanes; ++i) {
        values[i] = f(middle + half * kronrod::nodes[i]);
      }
    });
  };
  return kronrod::refine(fill, {low, high}, tolerance);
}

}  // namespace crackfall::internal
