// The members that a cascade has lost so far.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/model.hpp"

namespace crackfall::internal {

/// The sum of these over its members is a set's hash.
std::uint64_t member_hash(int member);

/// A step of a sequence is a member, or at its end an extreme load. Those are numbered after the
/// members.
inline int storm_step(const Model& model, std::size_t extreme) {
  return static_cast<int>(model.members.size() + extreme);
}
inline std::size_t step_count(const Model& model) {
  return model.members.size() + model.extreme.size();
}

struct Damage {
  static constexpr int overload = -1;

  std::vector<int> sequence{};
  /// For each of `sequence`: the index into `Model::hot_spots` of the one that broke, or
  /// `overload`, which a storm is too.
  std::vector<int> hot_spots{};
  std::vector<int> lost{};  ///< Sorted.
  std::uint64_t hash = 0;

  void clear() {
    for (auto* list : {&sequence, &hot_spots, &lost}) list->clear();
    hash = 0;
  }

  void lose(int member, int hot_spot) {
    sequence.push_back(member);
    hot_spots.push_back(hot_spot);
    lost.insert(std::ranges::lower_bound(lost, member), member);
    hash += member_hash(member);
  }

  /// Replaces those of `members`, which are sorted, that are lost.
  void restore(std::span<const int> members) {
    for (auto step = std::ssize(sequence); step-- > 0;) {
      const int member = sequence[step];
      if (!std::ranges::binary_search(members, member)) continue;
      hash -= member_hash(member);
      std::erase(lost, member);
      sequence.erase(sequence.begin() + step);
      hot_spots.erase(hot_spots.begin() + step);
    }
  }
};

}  // namespace crackfall::internal
