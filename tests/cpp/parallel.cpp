// Tasks on several threads.
#include <algorithm>
#include <atomic>

#include "crackfall/runtime/parallel.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("every task runs once, on a worker that was counted") {
  const Execution execution{.threads = 3};
  const int workers = worker_count(execution);
  std::vector<std::atomic<int>> runs(10'000);
  parallel_for(runs.size(), execution, [&](std::size_t task, int worker) {
    runs[task] += worker >= 0 && worker < workers ? 1 : 2;
  });
  CHECK(std::ranges::count_if(runs, [](const auto& own) { return own == 1; }) == 10'000);
}

TEST_CASE("an exception in a task reaches the caller") {
  const auto throws = [](std::size_t task, int) {
    if (task % 50 == 17) throw InputError("from a task");
  };
  CHECK(refuses([&] { parallel_for(1000, {.threads = 3}, throws); }, "from a task"));
}

}  // namespace
}  // namespace crackfall::internal
