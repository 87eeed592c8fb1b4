// Keeps the damage states that were last used, for as long as they fit in a number of bytes.
#pragma once

#include <atomic>
#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

namespace crackfall::internal {

/// A state keeps its ancestors alive, so each is charged for until it is destroyed.
template <class State>
class RecentStates {
 public:
  using Pointer = std::shared_ptr<const State>;

  explicit RecentStates(std::size_t bytes) : most_bytes_(bytes) {}

  [[nodiscard]] Pointer find(std::span<const int> key) const {
    const std::scoped_lock lock(mutex_);
    const auto found = places_.find({key.begin(), key.end()});
    if (found == places_.end()) return nullptr;
    newest_first_.splice(newest_first_.begin(), newest_first_, found->second);
    return found->second->state;
  }

  Pointer keep(std::span<const int> key, State made) const {
    const std::size_t bytes = made.bytes() + 2 * key.size_bytes();
    bytes_ += bytes;
    Pointer state(new State(std::move(made)), [this, bytes](const State* old) {
      bytes_ -= bytes;
      delete old;
    });
    const std::scoped_lock lock(mutex_);
    const auto [place, is_new] = places_.try_emplace({key.begin(), key.end()});
    if (!is_new) return state;
    place->second = newest_first_.insert(newest_first_.begin(), {place->first, state});
    while (bytes_ > most_bytes_ && places_.size() > least_kept_) {
      places_.erase(newest_first_.back().key);
      newest_first_.pop_back();
    }
    return state;
  }

 private:
  struct Entry {
    std::vector<int> key;
    Pointer state;
  };

  std::size_t most_bytes_;
  // However large they are, each thread's cascade must find the state that it has just left.
  std::size_t least_kept_ = 2 * std::size_t{std::thread::hardware_concurrency()} + 2;
  mutable std::atomic<std::size_t> bytes_{0};
  mutable std::mutex mutex_;
  mutable std::list<Entry> newest_first_;
  mutable std::map<std::vector<int>, typename std::list<Entry>::iterator> places_;
};

}  // namespace crackfall::internal
