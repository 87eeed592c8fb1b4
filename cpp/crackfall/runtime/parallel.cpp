#include "crackfall/runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>

#include "crackfall/runtime/platform.hpp"
#include "crackfall/runtime/require.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace crackfall::internal {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_period = std::chrono::milliseconds(20);

struct Cancelled : std::exception {};

struct Worker {
  const std::atomic<bool>* stopped;
  const std::function<void()>* poll;  // Null on all but the calling thread.
  Clock::time_point last_poll;
};

thread_local Worker* this_worker = nullptr;

// On a busy machine a region ends only once each of its threads has had a time slice, which can be
// many times a short batch. After such a wait, short batches run on the calling thread for a while.
class Crowding {
 public:
  [[nodiscard]] Clock::time_point alone_until(Clock::time_point now) const {
    return now < until_.load(std::memory_order_relaxed) ? now + short_batch : now;
  }

  void note(Clock::duration worked, Clock::duration waited) {
    if (waited < std::chrono::milliseconds(1) || 2 * waited < worked) return;
    const Clock::duration rest = std::min<Clock::duration>(100 * waited, std::chrono::seconds(1));
    until_.store(Clock::now() + rest, std::memory_order_relaxed);
  }

 private:
  static constexpr auto short_batch = std::chrono::milliseconds(30);
  std::atomic<Clock::time_point> until_{};
};

}  // namespace

int worker_count(const Execution& execution) {
  constexpr int most = 1024;
  require(execution.threads >= 0 && execution.threads <= most, "threads is ", execution.threads,
          ": it must be from 1 to ", most, ", or 0 for all");
#ifdef _OPENMP
  return execution.threads > 0 ? execution.threads : omp_get_max_threads();
#else
  return 1;
#endif
}

void interruption_point() {
  Worker* worker = this_worker;
  if (worker == nullptr) return;
  if (worker->stopped->load(std::memory_order_relaxed)) throw Cancelled();
  if (worker->poll != nullptr && Clock::now() - worker->last_poll > poll_period) {
    (*worker->poll)();
    worker->last_poll = Clock::now();
  }
}

void parallel_for(std::size_t tasks, const Execution& execution,
                  const std::function<void(std::size_t, int)>& body) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stopped{false};
  std::exception_ptr failure;

  // An exception that left a parallel region would abort the process.
  const auto work = [&](int number, Clock::time_point end = Clock::time_point::max()) noexcept {
    Worker worker{&stopped, number == 0 && execution.poll ? &execution.poll : nullptr,
                  Clock::now()};
    Worker* outer = this_worker;
    this_worker = &worker;
    try {
      while (end == Clock::time_point::max() || Clock::now() < end) {
        const std::size_t task = next++;
        if (task >= tasks) break;
        interruption_point();
        body(task, number);
      }
    } catch (...) {
      if (!stopped.exchange(true)) failure = std::current_exception();
    }
    this_worker = outer;
  };

  [[maybe_unused]] const int workers = worker_count(execution);
#ifdef _OPENMP
  static Crowding crowding;
  if (workers > 1) work(0, crowding.alone_until(Clock::now()));
  if (workers > 1 && next + 1 < tasks && !stopped) {
    release_threads_before_fork();
    const Clock::time_point began = Clock::now();
    Clock::time_point finished;
#pragma omp parallel num_threads(workers)
    {
      work(omp_get_thread_num());
      if (omp_get_thread_num() == 0) finished = Clock::now();
    }
    crowding.note(finished - began, Clock::now() - finished);
  }
#endif
  if (!stopped) work(0);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace crackfall::internal
