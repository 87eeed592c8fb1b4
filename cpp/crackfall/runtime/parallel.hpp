// The one place that knows about threads. OpenMP is optional.
#pragma once

#include <cstddef>
#include <functional>

namespace crackfall::internal {

struct Execution {
  int threads = 0;  ///< 0: as many as OpenMP offers.
  /// Called on the calling thread every few milliseconds. It stops the work by throwing.
  std::function<void()> poll{};
};

/// How many workers `parallel_for` may use; they are numbered from 0.
int worker_count(const Execution& execution);

/// Runs `body(task, worker)` for every task, in any order, and rethrows the first exception.
void parallel_for(std::size_t tasks, const Execution& execution,
                  const std::function<void(std::size_t, int)>& body);

/// Lets a long task be stopped early. Does nothing outside `parallel_for`.
void interruption_point();

}  // namespace crackfall::internal
