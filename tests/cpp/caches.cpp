// The caches give what was stored, and keep within their memory.
#include <algorithm>

#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/sparse_memo.hpp"
#include "crackfall/structure/recent_states.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

struct Kilobyte {
  int number;
  [[nodiscard]] static std::size_t bytes() { return 1000; }
};

TEST_CASE("a bounded cache keeps to its bytes, on several threads") {
  const BoundedCache<int, Kilobyte> cache(100'000);
  std::vector<std::weak_ptr<const Kilobyte>> seen(5000);
  std::vector<int> found(seen.size());
  parallel_for(seen.size(), {.threads = 4}, [&](std::size_t task, int) {
    const int key = static_cast<int>(task);
    const auto value = cache.get(key / 2, [&] { return Kilobyte{key / 2}; });
    seen[task] = value;
    found[task] = value->number == key / 2 ? 1 : 0;
  });
  CHECK(std::ranges::count(found, 1) == 5000);
  const auto kept = std::ranges::count_if(seen, [](const auto& own) { return !own.expired(); });
  CHECK(kept > 0);
  CHECK(kept <= 2 * 100);  // Each value was seen twice.
}

TEST_CASE("a bounded cache never drops an entry that stays in use") {
  const BoundedCache<int, Kilobyte> cache(100'000);
  int made = 0;
  for (int key = 1; key < 2000; ++key) {
    cache.get(0, [&] { return Kilobyte{++made}; });
    cache.get(key, [] { return Kilobyte{}; });
  }
  CHECK(made == 1);
}

TEST_CASE("of the recent states, the one that was used longest ago goes first") {
  const RecentStates<Kilobyte> states(3'000'000);
  for (int key = 0; key < 5000; ++key) {
    states.keep(std::array{key}, {key});
    REQUIRE(static_cast<bool>(states.find(std::array{0})));
  }
  CHECK(!states.find(std::array{1}));
  CHECK(!states.find(std::array{1999}));
  const auto kept = states.find(std::array{2100});
  CHECK((kept ? kept->number : -1) == 2100);
}

TEST_CASE("a sparse memo loses nothing when threads share its pages") {
  constexpr std::size_t size = 3001;
  SparseMemo memo(size);
  parallel_for(1001, {.threads = 4},
               [&](std::size_t task, int) { memo[3 * task] = static_cast<double>(task + 1); });
  for (std::size_t i = 0; i < size; ++i) {
    const std::size_t stored = i / 3 + 1;
    REQUIRE(memo[i].load() == (i % 3 == 0 ? static_cast<double>(stored) : SparseMemo::unknown));
  }
}

}  // namespace
}  // namespace crackfall::internal
