// One thread's view of the damage states: it spares the shared cache's lock for the common ones.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "crackfall/cascade/damage_states.hpp"

namespace crackfall::internal {

class StateMemo {
 public:
  StateMemo(const DamageStates& states, bool may_be_bounds)
      : states_(states), may_be_bounds_(may_be_bounds), entries_(slots) {}

  /// The state stays valid until `release`.
  const DamageState& state(const Damage& damage) {
    if (damage.lost.empty()) return states_.intact();
    states_.source().make_key(key_ = damage.sequence);
    Entry& entry = entries_[damage.hash % slots];
    if (entry.key != key_) {
      auto found = states_.state(key_, may_be_bounds_);
      retired_.push_back(std::exchange(entry.state, std::move(found)));
      entry.key = key_;
      met_.push_back(damage.hash);
    }
    return *entry.state;
  }

  void release() { retired_.clear(); }

  /// The hashes of the states met, some more than once, since the last call.
  std::vector<std::uint64_t> take_met() { return std::exchange(met_, {}); }

 private:
  static constexpr std::size_t slots = 512;

  struct Entry {
    std::vector<int> key;
    std::shared_ptr<const DamageState> state;
  };

  const DamageStates& states_;
  bool may_be_bounds_;
  std::vector<Entry> entries_;
  std::vector<int> key_;
  std::vector<std::shared_ptr<const DamageState>> retired_;
  std::vector<std::uint64_t> met_;
};

}  // namespace crackfall::internal
