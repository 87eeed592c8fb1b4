// Consecutive indices, to loop over. Clang before 16 cannot compile libstdc++'s std::views::iota.
#pragma once

#include <cstddef>

namespace crackfall::internal {

/// From `first` up to, but without, `last`.
struct IndexRange {
  struct Iterator {
    std::size_t index;

    std::size_t operator*() const { return index; }
    void operator++() { ++index; }
    bool operator==(const Iterator&) const = default;
  };

  std::size_t first;
  std::size_t last;

  [[nodiscard]] Iterator begin() const { return {first}; }
  [[nodiscard]] Iterator end() const { return {last}; }
  [[nodiscard]] std::size_t front() const { return first; }
  [[nodiscard]] std::size_t size() const { return last - first; }
};

}  // namespace crackfall::internal
