// The least that the library's tests need, since Eigen is the only code that may be vendored.
#pragma once

#include <cmath>
#include <source_location>
#include <string>

#include "crackfall/model.hpp"

void check(bool holds, std::source_location where = std::source_location::current());

inline bool is_close(double value, double expected, double tolerance) {
  return std::abs(value - expected) <= tolerance * std::abs(expected);
}

/// Whether `action` throws an InputError whose message holds `words`.
template <class Action>
bool refuses(const Action& action, const std::string& words) {
  try {
    action();
  } catch (const crackfall::InputError& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

void test_numerics();
void test_cascades();
void test_frames();
void test_storms();
void test_planning();
void test_conditional_kernels();
void test_conditional_runs();
