#include "crackfall/conditional/sums.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

constexpr std::uint64_t block_size = 8;
constexpr std::uint64_t blocks_at_once = 64;  // Each holds sums for every member.

// Sequences that first appear after very many others count in the totals alone.
template <class T, class Add>
void merge(BySequence<Moments>& into, const BySequence<T>& from, const Add& add) {
  for (const auto& [sequence, value] : from) {
    auto place = into.lower_bound(sequence);
    if (place == into.end() || place->first != sequence) {
      if (into.size() >= Tally::most_sequences) continue;
      place = into.emplace_hint(place, sequence, Moments{});
    }
    add(place->second, value);
  }
}

template <class T, class Add>
void merge(Quantities<Moments>& into, const Quantities<T>& from, const Add& add) {
  if (into.collapse.empty())
    into.reset(from.collapse.size(), from.starts.size(), from.hot_spot_starts.size());
  for (std::size_t i = 0; i < into.scalars().size(); ++i)
    add(*into.scalars()[i], *from.scalars()[i]);
  for (std::size_t list = 0; list < into.lists().size(); ++list) {
    std::vector<Moments>& sums = *into.lists()[list];
    const std::vector<T>& values = *from.lists()[list];
    require(sums.size() == values.size(), "sums of different questions cannot be joined");
    for (std::size_t i = 0; i < sums.size(); ++i) add(sums[i], values[i]);
  }
  merge(into.sequences, from.sequences, add);
  merge(into.prefixes, from.prefixes, add);
}

// One tree for each thread, made when it is first needed.
class Trees {
 public:
  Trees(const Question& question, const Guide& guide, const Series& series, Extra extra,
        const Execution& execution)
      : question_(question),
        guide_(guide),
        series_(series),
        extra_(extra),
        trees_(worker_count(execution)) {
    require(guide.hot_spots.size() == question.simulator->variables().hot_spots().size(),
            "the guide was fitted to another structure");
  }

  EventTree& operator[](int worker) {
    std::unique_ptr<EventTree>& tree = trees_[worker];
    if (!tree)
      tree = std::make_unique<EventTree>(question_, guide_, series_.seed, series_.stream, extra_);
    return *tree;
  }

 private:
  const Question& question_;
  const Guide& guide_;
  const Series& series_;
  Extra extra_;
  std::vector<std::unique_ptr<EventTree>> trees_;
};

}  // namespace

void ConditionalSums::add(const SampleOutcome& outcome, double log_evidence) {
  const double unit = std::exp(outcome.log_unit - log_evidence);
  const double evidence = unit * outcome.values.evidence;
  merge(moments, outcome.values, [=](Moments& sums, double value) {
    sums.add({unit * value, unit * value * unit * value, unit * value * evidence});
  });
  ++samples;
  work += outcome.work;
  largest = std::max(largest, unit * outcome.values.collapse.back());
  followed.resize(outcome.values.starts.size());
  for (const int member : outcome.followed) ++followed[member];
}

void ConditionalSums::add(const ConditionalSums& other) {
  if (other.samples == 0) return;
  merge(moments, other.moments, [](Moments& sums, const Moments& more) { sums.add(more); });
  samples += other.samples;
  work += other.work;
  largest = std::max(largest, other.largest);
  followed.resize(other.followed.size());
  for (std::size_t i = 0; i < followed.size(); ++i) followed[i] += other.followed[i];
  failure_points.insert(other.failure_points.begin(), other.failure_points.end());
  states.add(other.states.hashes);
}

ConditionalSums sum_samples(const Question& question, const Guide& guide, const Series& series,
                            Extra extra, const Execution& execution) {
  Trees trees(question, guide, series, extra, execution);
  ConditionalSums total;
  std::vector<std::uint64_t> states;
  for (std::uint64_t done = 0; done < series.count; done += block_size * blocks_at_once) {
    if (execution.poll) execution.poll();
    const std::uint64_t end = std::min(series.count, done + block_size * blocks_at_once);
    std::vector<ConditionalSums> blocks((end - done + block_size - 1) / block_size);
    std::vector<std::vector<std::uint64_t>> met(blocks.size());
    parallel_for(blocks.size(), question.simulator->allowed(execution),
                 [&](std::size_t task, int worker) {
                   ConditionalSums block;
                   const std::uint64_t first = done + task * block_size;
                   for (std::uint64_t i = first; i < std::min(first + block_size, end); ++i) {
                     SampleOutcome& outcome = trees[worker].run(series.first + i);
                     block.add(outcome, guide.log_evidence);
                     if (i + 1 == std::min(first + block_size, end))
                       block.failure_points = std::exchange(outcome.failure_points, {});
                   }
                   met[task] = trees[worker].memo().take_met();
                   blocks[task] = std::move(block);
                 });
    for (const ConditionalSums& block : blocks) total.add(block);
    for (const auto& hashes : met) states.insert(states.end(), hashes.begin(), hashes.end());
    total.states.add(std::exchange(states, {}));
  }
  return total;
}

std::vector<SampleOutcome> trace_samples(const Question& question, const Guide& guide,
                                         const Series& series, const Execution& execution) {
  Trees trees(question, guide, series, Extra::steps, execution);
  std::vector<SampleOutcome> traces(series.count);
  parallel_for(traces.size(), question.simulator->allowed(execution),
               [&](std::size_t i, int worker) {
                 const SampleOutcome& outcome = trees[worker].run(series.first + i);
                 traces[i] = {.log_unit = outcome.log_unit,
                              .work = outcome.work,
                              .shared = outcome.shared,
                              .steps = outcome.steps,
                              .record_variances = outcome.record_variances,
                              .log_routine = outcome.log_routine};
                 static_cast<void>(trees[worker].memo().take_met());
               });
  return traces;
}

}  // namespace crackfall::internal
