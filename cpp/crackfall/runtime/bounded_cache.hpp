// A thread-safe cache that holds at most a given number of bytes.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <utility>
#include <vector>

namespace crackfall::internal {

/// `Value::bytes()` gives an entry's size. Each shard keeps two generations: when the young one is
/// full it replaces the old one, and an entry that is used again moves back to the young one.
template <class Key, class Value, class Hash = std::hash<Key>>
class BoundedCache {
 public:
  using Pointer = std::shared_ptr<const Value>;

  explicit BoundedCache(std::size_t bytes) : generation_bytes_(bytes / (2 * shard_count)) {}

  /// `make()` runs unlocked, so two threads may both make a value. They must make the same one.
  template <class Make>
  Pointer get(const Key& key, const Make& make) const {
    Shard& shard = shards_[Hash{}(key) % shard_count];
    Pointer value;
    {
      const std::scoped_lock lock(shard.mutex);
      if (const auto found = shard.young.find(key); found != shard.young.end()) {
        return found->second;
      }
      if (auto node = shard.old.extract(key)) value = std::move(node.mapped());
    }
    if (!value) value = std::make_shared<const Value>(make());
    const std::size_t bytes = value->bytes() + entry_overhead;

    const std::scoped_lock lock(shard.mutex);
    if (shard.young_bytes + bytes > generation_bytes_) {
      shard.old = std::exchange(shard.young, {});
      shard.young_bytes = 0;
    }
    if (shard.young.emplace(key, value).second) shard.young_bytes += bytes;
    return value;
  }

 private:
  static constexpr std::size_t shard_count = 16;
  static constexpr std::size_t entry_overhead = 256;

  struct alignas(64) Shard {
    std::mutex mutex;
    std::unordered_map<Key, Pointer, Hash> young;
    std::unordered_map<Key, Pointer, Hash> old;
    std::size_t young_bytes = 0;
  };

  std::size_t generation_bytes_;
  // On the heap, so that their alignment does not pad every class that holds a cache.
  mutable std::vector<Shard> shards_ = std::vector<Shard>(shard_count);
};

}  // namespace crackfall::internal
