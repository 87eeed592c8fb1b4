// How much risk is expected to follow a break. It only steers the effort: see `Guide`.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

namespace crackfall::internal {

class Trials;

/// Each is learnt apart for every number of `records` passed, since a record changes what follows.
struct Prospects {
  static constexpr std::size_t timing_bins = 8;

  /// The probability that collapse follows the loss of a set of members, and that of one member.
  std::unordered_map<std::uint64_t, double> of_sets{};
  std::unordered_map<std::uint64_t, double> of_members{};
  /// By member: its part of a set's key. It is 0 for an incidental one, whose loss says nothing of
  /// collapse, so that the many sets that differ only in those are learnt as one.
  std::vector<std::uint64_t> keys{};
  /// The relative worth of a break, by the share of its interval that is left.
  std::array<double, timing_bins> timing{1, 1, 1, 1, 1, 1, 1, 1};

  /// Knows nothing, and so expects the worst of every break.
  static Prospects unknown(std::size_t members);
  void fit(const Trials& trials);

  [[nodiscard]] std::uint64_t key_of(std::span<const int> lost, std::size_t records) const;
  /// Once `member` breaks on a path that has this prospect and this key.
  [[nodiscard]] double after(double prospect, std::uint64_t key, int member,
                             std::size_t records) const;
  [[nodiscard]] double of(std::span<const int> sequence, std::size_t records) const;
  [[nodiscard]] double timing_of(int member, int bin) const {
    return keys[member] == 0 ? 1 : timing[bin];
  }
};

}  // namespace crackfall::internal
