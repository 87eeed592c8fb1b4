// A long list of numbers of which few are ever needed. Memory is taken a page at a time, and no
// thread waits for another.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <memory>
#include <vector>

namespace crackfall::internal {

class SparseMemo {
 public:
  /// Every entry until it is stored.
  static constexpr double unknown = 0;

  explicit SparseMemo(std::size_t size) : pages_((size + page_size - 1) / page_size) {}
  SparseMemo(SparseMemo&&) = default;
  SparseMemo& operator=(SparseMemo&&) = delete;
  ~SparseMemo() {
    for (const auto& page : pages_) delete page.load();
  }

  std::atomic<double>& operator[](std::size_t index) {
    std::atomic<Page*>& slot = pages_[index / page_size];
    Page* page = slot.load(std::memory_order_acquire);
    if (page == nullptr) {
      auto fresh = std::make_unique<Page>();
      if (slot.compare_exchange_strong(page, fresh.get())) page = fresh.release();
    }
    return (*page)[index % page_size];
  }

  /// The most that it can grow to.
  [[nodiscard]] std::size_t bytes() const { return pages_.size() * (sizeof(Page) + sizeof(Page*)); }

 private:
  static constexpr std::size_t page_size = 32;
  using Page = std::array<std::atomic<double>, page_size>;

  std::vector<std::atomic<Page*>> pages_;
};

}  // namespace crackfall::internal
