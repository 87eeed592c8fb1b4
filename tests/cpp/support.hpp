// Comparisons that print their values, and a plain quadrature to test against.
#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <iomanip>
#include <ostream>
#include <sstream>
#include <string>
#include <vector>

#include "crackfall/model.hpp"

namespace crackfall {

struct Comparison {
  double value;
  double expected;
  double allowed;

  explicit operator bool() const {
    return value == expected || std::abs(value - expected) <= allowed;
  }
  friend std::ostream& operator<<(std::ostream& out, const Comparison& own) {
    std::ostringstream text;
    text << std::setprecision(17) << own.value << " against " << own.expected
         << std::setprecision(3) << ": off by " << own.value - own.expected << ", allowed "
         << own.allowed;
    return out << text.str();
  }
};

inline Comparison is_within(double value, double expected, double absolute) {
  return {value, expected, absolute};
}

inline Comparison is_close(double value, double expected, double relative) {
  return {value, expected, std::isfinite(expected) ? relative * std::abs(expected) : 0};
}

struct Message {
  std::string text;
  std::string words;

  explicit operator bool() const { return text.find(words) != std::string::npos; }
  friend std::ostream& operator<<(std::ostream& out, const Message& own) {
    return out << '"' << own.words << "\" in \"" << own.text << '"';
  }
};

/// Whether `action` throws an InputError whose message holds `words`.
template <class Action>
Message refuses(const Action& action, const std::string& words) {
  try {
    action();
  } catch (const InputError& error) {
    return {error.what(), words};
  }
  return {"", words};
}

/// Simpson's rule, on an even number of `steps`.
template <class Function>
double simpson(const Function& f, double low, double high, int steps = 2000) {
  const double step = (high - low) / steps;
  double sum = f(low) + f(high);
  for (int i = 1; i < steps; ++i) sum += (i % 2 == 0 ? 2 : 4) * f(low + i * step);
  return sum * step / 3;
}

}  // namespace crackfall

template <class T>
struct doctest::StringMaker<std::vector<T>> {
  static String convert(const std::vector<T>& values) {
    std::ostringstream text;
    text << std::setprecision(17) << "[ ";
    for (const T& value : values) text << value << ' ';
    return (text.str() + ']').c_str();
  }
};
