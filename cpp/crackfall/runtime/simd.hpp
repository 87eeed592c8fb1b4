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

#if defined(__x86_64__) && defined(__GNUC__)
#define CRACKFALL_X86_DISPATCH
#endif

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
#ifdef __clang__
#define CRACKFALL_AVX512 "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"
#else
#define CRACKFALL_AVX512 "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,prefer-vector-width=512"
#endif

template <class Body>
[[gnu::target(CRACKFALL_AVX512), gnu::flatten]] auto run_avx512(const Body body) {
  return body();
}

template <class Body>
[[gnu::target("avx2,fma"), gnu::flatten]] auto run_avx2(const Body body) {
  return body();
}
#endif

template <class Body>
[[gnu::flatten, gnu::noinline]] auto run_portable(const Body body) {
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
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) data[i] = map(data[i]);
  });
}

}  // namespace crackfall::internal
