// How much risk is expected to follow a break. It only steers the effort: see `Guide`.
//
// It is what is usual after so many breaks with so much time left, times a factor for the set of
// lost members. Each is learnt apart for every number of records passed, since a record changes
// what follows.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "crackfall/runtime/fast_math.hpp"

namespace crackfall::internal {

class Trials;

inline constexpr std::size_t timing_bins = 16;

/// The probability that collapse follows if the structure stands, by `Timetable::timing_bin`;
/// and then the probability that it does not stand.
using Usual = std::array<double, timing_bins + 1>;

/// Of one path.
struct Prospect {
  std::uint64_t key = 0;
  std::size_t depth = 0;
  const Usual* usual = nullptr;
  double factor = infinity;  ///< Infinite where nothing is known, and the worst is expected.
  double fatal = 0;          ///< The probability that its last break was a collapse.

  [[nodiscard]] double at(int timing_bin) const {
    return usual == nullptr || factor == infinity ? 1 : factor * (*usual)[timing_bin];
  }
};

struct Prospects {
  std::unordered_map<std::uint64_t, Usual> by_depth{};
  std::unordered_map<std::uint64_t, double> member_factors{};
  std::unordered_map<std::uint64_t, std::array<double, 2>> sets{};  ///< `factor` and `fatal`.
  /// By member: its part of a set's key. It is 0 for an incidental one, whose loss says nothing of
  /// collapse, so that the many sets that differ only in those are learnt as one.
  std::vector<std::uint64_t> keys{};

  static Prospects unknown(std::size_t members);
  void fit(const Trials& trials);

  [[nodiscard]] Prospect of(std::span<const int> sequence, std::size_t records) const;
  [[nodiscard]] Prospect after(Prospect prospect, int member, std::size_t records) const;
};

}  // namespace crackfall::internal
