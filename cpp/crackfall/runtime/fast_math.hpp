// Branch-free exp and log that vectorise, good to a few units in the last place.
// NaN stays NaN, so that a broken sample can never pass for a survivor.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>

#include "crackfall/runtime/platform.hpp"

namespace crackfall::internal {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Horner's rule; the constant term comes first.
template <class T, std::size_t N>
inline T polynomial(const std::array<T, N>& coefficients, T x) {
  T sum = coefficients[N - 1];
  CRACKFALL_UNROLL(32)
  for (std::size_t i = N - 1; i > 0; --i) sum = sum * x + coefficients[i - 1];
  return sum;
}

/// By value, unlike std::max, so that they compile to one vector instruction.
template <class T>
inline T larger(T a, T b) {
  return a > b ? a : b;
}

template <class T>
inline T smaller(T a, T b) {
  return a < b ? a : b;
}

/// (exp(x) - 1) / x for |x| <= 0.35, by its Taylor series.
inline double small_exprel(double x) {
  static constexpr auto series = [] {
    std::array<double, 13> terms{};
    double factorial = 1;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      factorial *= static_cast<double>(i + 1);
      terms[i] = 1 / factorial;
    }
    return terms;
  }();
  return polynomial(series, x);
}

/// Gives 0 below -708 and infinity above 709.
inline double fast_exp(double x) {
  constexpr double rounder = 0x1.8p52;  // Adding it leaves the nearest integer in the low bits.
  constexpr double ln2_high = 0x1.62e42feep-1;
  constexpr double ln2_low = 0x1.a39ef35793c76p-33;
  const double shifted = x * std::numbers::log2e + rounder;
  const double whole = shifted - rounder;
  const double rest = (x - whole * ln2_high) - whole * ln2_low;
  const auto power = std::bit_cast<double>((std::bit_cast<std::uint64_t>(shifted) + 1023) << 52);
  const double value = (1 + rest * small_exprel(rest)) * power;
  const double capped = x > 709 ? infinity : value;
  return x < -708 ? 0.0 : capped;
}

/// log((1 + s) / (1 - s)) for |s| <= 0.1716.
inline double twice_atanh(double s) {
  static constexpr std::array<double, 10> series{2.0,      2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,
                                                 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19};
  return s * polynomial(series, s * s);
}

/// For positive, finite, normal numbers only.
inline double plain_log(double x) {
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
  constexpr auto counter = std::bit_cast<std::uint64_t>(0x1p52);
  const std::uint64_t bits = std::bit_cast<std::uint64_t>(x) + (one - root_half);
  const double exponent = std::bit_cast<double>((bits >> 52) | counter) - (0x1p52 + 1023);
  const auto mantissa = std::bit_cast<double>((bits & 0x000fffffffffffff) + root_half);
  return exponent * std::numbers::ln2 + twice_atanh((mantissa - 1) / (mantissa + 1));
}

/// Treats subnormal numbers as 0.
inline double fast_log(double x) {
  const double value = plain_log(x);
  const double tiny = x < 0 ? not_a_number : -infinity;
  const double bounded = x < std::numeric_limits<double>::min() ? tiny : value;
  return x < infinity ? bounded : x;
}

}  // namespace crackfall::internal
