// All that the library uses beyond standard C++ and OpenMP 2.0.
//
// The hints to the optimiser are for GCC and Clang. Any other compiler, such as MSVC, takes the
// plain path, on which they are empty. Define CRACKFALL_PLAIN_CXX to take it with those two as
// well.
#pragma once

#include <cmath>

#if defined(__GNUC__) && !defined(CRACKFALL_PLAIN_CXX)
#define CRACKFALL_PRAGMA(...) _Pragma(#__VA_ARGS__)
/// Inlines all that a function calls, and leaves the function itself out of line.
#define CRACKFALL_FLATTEN [[gnu::flatten, gnu::noinline]]
/// GCC would vectorise a second time, across the loop around the lanes, at five times the cost.
#define CRACKFALL_KEEP_LOOP_SCALAR __asm__ volatile("")
// On Windows, GCC does not align the stack for the wider vectors.
#if defined(__x86_64__) && !defined(_WIN32)
#define CRACKFALL_X86_DISPATCH
#endif
#else
#define CRACKFALL_PRAGMA(...)
#define CRACKFALL_FLATTEN
#define CRACKFALL_KEEP_LOOP_SCALAR static_cast<void>(0)
#endif

/// Before a loop whose passes are independent...
#define CRACKFALL_SIMD CRACKFALL_PRAGMA(omp simd)
/// ...or are so but for a reduction, such as `+ : sum`.
#define CRACKFALL_SIMD_REDUCE(...) CRACKFALL_PRAGMA(omp simd reduction(__VA_ARGS__))
#define CRACKFALL_UNROLL(passes) CRACKFALL_PRAGMA(GCC unroll passes)

#ifdef CRACKFALL_X86_DISPATCH
#define CRACKFALL_AVX2 [[gnu::target("avx2,fma"), gnu::flatten]]
#ifdef __clang__
#define CRACKFALL_AVX512 \
  [[gnu::target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"), gnu::flatten]]
#else
#define CRACKFALL_AVX512                                                                \
  [[gnu::target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,prefer-vector-width=512"), \
    gnu::flatten]]
#endif
#define CRACKFALL_CPU_HAS(feature) __builtin_cpu_supports(feature)
#endif

#if defined(_OPENMP) && defined(__GLIBC__) && !defined(__clang__)
#define CRACKFALL_LIBGOMP
#include <dlfcn.h>
#include <omp.h>
#include <pthread.h>
#endif

namespace crackfall::internal {

/// ln of the gamma function. In glibc, std::lgamma writes to a global, on which threads would race.
inline double log_gamma(double x) {
#if defined(__GLIBC__) && !defined(CRACKFALL_PLAIN_CXX)
  int sign = 0;
  return ::lgamma_r(x, &sign);
#else
  return std::lgamma(x);
#endif
}

#ifdef _OPENMP
/// libgomp hangs in a forked child unless the parent gave up its threads first.
inline void release_threads_before_fork() {
#ifdef CRACKFALL_LIBGOMP
  // It is looked up, since a package such as OpenSeesPy may have loaded a libgomp too old for it.
  static const auto pause = reinterpret_cast<decltype(&omp_pause_resource_all)>(
      dlsym(RTLD_DEFAULT, "omp_pause_resource_all"));
  [[maybe_unused]] static const int once =
      pause != nullptr ? pthread_atfork([] { pause(omp_pause_hard); }, nullptr, nullptr) : 0;
#endif
}
#endif

}  // namespace crackfall::internal
