// Run-time choice of the instruction set.
//
// `vectorised([&] { loops })` inlines its body into one function for each instruction set and calls
// the best that the CPU has. No file needs special flags, so no inline symbol can leak AVX code.
// Capture scalars and pointers by value: the compiler cannot vectorise around a possible alias.
#pragma once

#include <atomic>
#include <span>
#include <string>
#include <vector>

#include "crackfall/runtime/platform.hpp"

namespace crackfall::internal {

enum class Isa { portable, avx2, avx512 };

/// The names of the paths that this CPU can run, best last.
std::vector<std::string> available_isas();
Isa best_isa();
void select_isa(const std::string& name);

inline std::atomic<Isa>& active_isa() {
  static std::atomic<Isa> isa{best_isa()};
  return isa;
}

#ifdef CRACKFALL_X86_DISPATCH
template <class Body>
CRACKFALL_AVX512 auto run_avx512(const Body body) {
  return body();
}

template <class Body>
CRACKFALL_AVX2 auto run_avx2(const Body body) {
  return body();
}
#endif

template <class Body>
CRACKFALL_FLATTEN auto run_portable(const Body body) {
  return body();
}

template <class Body>
auto vectorised(const Body& body) {
#ifdef CRACKFALL_X86_DISPATCH
  const Isa isa = active_isa().load(std::memory_order_relaxed);
  if (isa == Isa::avx512) return run_avx512(body);
  if (isa == Isa::avx2) return run_avx2(body);
#endif
  return run_portable(body);
}

template <class Map>
void map_in_place(std::span<double> values, const Map map) {
  vectorised([=, data = values.data(), count = values.size()] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) data[i] = map(data[i]);
  });
}

}  // namespace crackfall::internal
