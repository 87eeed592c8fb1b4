#include "crackfall/cascade/simulator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <optional>

#include "crackfall/runtime/require.hpp"
#include "crackfall/validate.hpp"

namespace crackfall::internal {
namespace {

constexpr std::uint64_t lanes = RandomStream::lanes;
// Enough blocks of samples to even out the threads' work, each large enough to be worth a task.
constexpr std::uint64_t blocks_a_thread = 64;
constexpr std::uint64_t least_block = 8;
constexpr std::uint64_t most_block = 512;

std::vector<StrengthBox> strength_boxes(const Variables& variables) {
  std::vector<StrengthBox> boxes;
  boxes.reserve(variables.groups().size());
  for (const Group& group : variables.groups()) boxes.emplace_back(variables, group);
  return boxes;
}

std::vector<std::array<double, 2>> exponents_of(const std::vector<StrengthBox>& boxes) {
  std::vector<std::array<double, 2>> exponents;
  exponents.reserve(boxes.size());
  for (const StrengthBox& box : boxes) exponents.push_back(box.exponents);
  return exponents;
}

template <class T>
void append(std::vector<T>& list, const std::vector<T>& more) {
  list.insert(list.end(), more.begin(), more.end());
}

void check_points(std::span<const double> points, std::size_t count, std::size_t dimension) {
  require(points.size() == count * dimension, count, " points have ", points.size(),
          " coordinates: each needs ", dimension);
  require(std::all_of(points.begin(), points.end(), [](double u) { return std::isfinite(u); }),
          "a point in standard normal space has a coordinate that is not finite");
}

}  // namespace

struct Simulator::Worker {
  const RunOptions& options;
  const Screen* screen;
  Cascade cascade;
  std::vector<double> u;
  Sample sample{};
  std::vector<float> scratch{};
  Events* out = nullptr;

  // Returns the event, or null if it was not worth keeping.
  Event* run(std::uint64_t number, bool keep_all) {
    const Outcome outcome = cascade.run(sample, options.limits);
    if (!keep_all && std::min(outcome.first_time, outcome.time) == infinity) return nullptr;
    const Damage& damage = cascade.damage();
    append(out->members, damage.sequence);
    append(out->hot_spots, damage.hot_spots);
    return &out->events.emplace_back(Event{number, 1, outcome, damage.sequence.size()});
  }

  void draw_and_run(const Variables& variables, const Sampler& sampler, std::uint64_t number,
                    bool keep_all) {
    sampler.draw(number, u);
    variables.set_point(u, sample);
    if (Event* event = run(number, keep_all)) event->weight = sampler.weight(u);
  }
};

Simulator::Simulator(Model model, std::shared_ptr<SolvedStates> solver, std::size_t cache_bytes)
    : model_(validated(std::move(model))),
      source_(model_, std::move(solver)),
      fits_(fit_to_stresses(model_, source_)),
      variables_(model_),
      boxes_(strength_boxes(variables_)),
      states_(model_, variables_, exponents_of(boxes_), source_, Timeline(model_), cache_bytes),
      no_inspections_(model_, variables_, {}, model_.age) {}

std::vector<int> Simulator::state_key(std::span<const int> members) const {
  std::vector<int> sorted(members.begin(), members.end());
  std::sort(sorted.begin(), sorted.end());
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    require(sorted[i] >= 0 && static_cast<std::size_t>(sorted[i]) < model_.members.size(),
            "there is no member number ", sorted[i], ": the model has ", model_.members.size());
    require(i == 0 || sorted[i] != sorted[i - 1], "member '", model_.members[sorted[i]].id,
            "' is listed twice: it can be lost only once");
  }
  std::vector<int> key(members.begin(), members.end());
  source_.make_key(key);
  return key;
}

std::optional<Stresses> Simulator::stresses(std::span<const int> members) const {
  const std::vector<int> key = state_key(members);
  std::optional<StressSource::Found> found = source_.find(key, false);
  require(source_.solver() == nullptr || source_.solver()->is_solved(key),
          "the solver's limit on solves is spent, and this damage state is not among them");
  if (!found) return std::nullopt;
  return std::move(found->stresses);
}

std::optional<std::vector<double>> Simulator::capacity(std::span<const int> members) const {
  if (!stresses(members)) return std::nullopt;
  const std::vector<int> key = state_key(members);
  const std::shared_ptr<const DamageState> state = states_.state(key, true);
  std::vector<double> found(model_.extreme.size());
  for (std::size_t k = 0; k < found.size(); ++k) {
    // A state with an overloaded member keeps none.
    found[k] = state->capacities.empty() ? source_.capacity(key, k) : states_.capacity(*state, k);
  }
  return found;
}

Execution Simulator::allowed(Execution execution) const {
  if (source_.solver() != nullptr && worker_count(execution) > 1) execution.threads = 1;
  return execution;
}

const Schedule& Simulator::schedule_of(const RunOptions& options) const {
  return options.schedule != nullptr ? *options.schedule : no_inspections_;
}

std::span<const StrengthBound> Simulator::bounds() const {
  const std::scoped_lock lock(bounds_mutex_);
  for (std::size_t g = bounds_.size(); g < boxes_.size(); ++g) {
    const Group& group = variables_.groups()[g];
    const float* ranges = &states_.intact().log_equivalents[group.first];
    const double highest = *std::max_element(ranges, ranges + group.size);
    bounds_.emplace_back(variables_, group, boxes_[g],
                         highest + std::log(std::abs(variables_.scale().at(1))));
  }
  return bounds_;
}

Events Simulator::run_blocks(std::uint64_t first, std::uint64_t count, const RunOptions& options,
                             const Block& block) const {
  require(options.limits.horizon > 0, "the horizon is ", options.limits.horizon,
          ": it must be positive");
  const Schedule& schedule = schedule_of(options);
  std::optional<Screen> screen;
  if (options.screen && options.limits.horizon < infinity && !schedule.needs_every_crack()) {
    screen.emplace(variables_, boxes_, bounds(), states_, schedule, options.limits.horizon);
  }

  // Blocks start at multiples of their size, which keeps the screen's lanes whole.
  const Execution execution = allowed(options.execution);
  const auto threads = static_cast<std::uint64_t>(worker_count(execution));
  const std::uint64_t size =
      std::bit_floor(std::clamp(count / (blocks_a_thread * threads), least_block, most_block));
  const std::uint64_t start = first / size * size;
  std::vector<Events> parts((first + count - start + size - 1) / size);
  std::vector<std::unique_ptr<Worker>> workers(threads);
  parallel_for(parts.size(), execution, [&](std::size_t task, int number) {
    std::unique_ptr<Worker>& worker = workers[number];
    if (!worker) {
      const Screen* chosen = screen ? &*screen : nullptr;
      worker = std::make_unique<Worker>(
          Worker{options,
                 chosen,
                 {model_, variables_, states_, schedule, chosen, options.screen},
                 std::vector<double>(schedule.dimension())});
    }
    Events part;  // Not in `parts` yet: neighbours there share cache lines.
    worker->out = &part;
    block(*worker, std::max(first, start + task * size),
          std::min(first + count, start + (task + 1) * size));
    parts[task] = std::move(part);
  });

  Events all{count, options.limits.horizon, schedule.age()};
  for (const Events& part : parts) {
    append(all.events, part.events);
    append(all.members, part.members);
    append(all.hot_spots, part.hot_spots);
  }
  for (const auto& worker : workers) {
    if (worker) all.states.add(worker->cascade.memo().take_met());
  }
  return all;
}

Events Simulator::run(const Sampler& sampler, std::uint64_t first, std::uint64_t count,
                      const RunOptions& options) const {
  const Schedule& schedule = schedule_of(options);
  require(sampler.dimension() == schedule.dimension(), "the sampler has the wrong dimension");
  const bool keep_all = !options.screen;
  return run_blocks(first, count, options, [&](Worker& worker, auto begin, auto end) {
    const bool prefilter = worker.screen != nullptr && sampler.is_plain() && !keep_all;
    for (std::uint64_t base = begin / lanes * lanes; base < end; base += lanes) {
      interruption_point();
      std::uint32_t suspects =
          prefilter ? worker.screen->suspects(sampler.random(), base, worker.scratch) : ~0U;
      for (; suspects != 0; suspects &= suspects - 1) {
        const std::uint64_t number = base + static_cast<std::uint64_t>(std::countr_zero(suspects));
        if (number >= begin && number < end) {
          worker.draw_and_run(variables_, sampler, number, keep_all);
        }
      }
    }
  });
}

Tally Simulator::tally(const Sampler& sampler, std::uint64_t first, std::uint64_t count,
                       const RunOptions& options) const {
  constexpr std::uint64_t batch = 1 << 17;
  Tally total(step_count(model_), counted_hot_spots(model_));
  for (std::uint64_t done = 0; done < count; done += batch) {
    if (options.execution.poll) options.execution.poll();
    total.add(run(sampler, first + done, std::min(batch, count - done), options));
  }
  return total;
}

Events Simulator::run(const Sampler& sampler, std::span<const std::uint64_t> samples,
                      const RunOptions& options) const {
  require(sampler.dimension() == schedule_of(options).dimension(),
          "the sampler has the wrong dimension");
  return run_blocks(0, samples.size(), options, [&](Worker& worker, auto begin, auto end) {
    for (auto i = begin; i < end; ++i) worker.draw_and_run(variables_, sampler, samples[i], true);
  });
}

Events Simulator::run(std::span<const double> points, std::size_t count,
                      const RunOptions& options) const {
  const std::size_t dimension = schedule_of(options).dimension();
  check_points(points, count, dimension);
  return run_blocks(0, count, options, [&](Worker& worker, auto begin, auto end) {
    for (auto i = begin; i < end; ++i) {
      variables_.set_point(points.subspan(i * dimension, dimension), worker.sample);
      worker.run(i, true);
    }
  });
}

Events Simulator::run(const ByField<std::span<const double>>& values,
                      std::span<const double> scales, const RunOptions& options) const {
  const std::size_t hot_spots = model_.hot_spots.size();
  for (const auto& by_hot_spot : values) {
    require(by_hot_spot.size() == scales.size() * hot_spots,
            "each variable needs one value for each sample and hot spot");
  }
  const RunOptions unscreened{
      .limits = options.limits, .screen = false, .execution = options.execution};
  return run_blocks(0, scales.size(), unscreened, [&](Worker& worker, auto begin, auto end) {
    for (auto i = begin; i < end; ++i) {
      for (std::size_t f = 0; f < field::count; ++f)
        worker.sample.given[f] = &values[f][i * hot_spots];
      worker.sample.scale = scales[i];
      worker.run(i, true);
    }
  });
}

StateCount Simulator::force(std::span<const double> points, std::size_t count,
                            const Forcing& forcing, std::span<double> lives,
                            const Execution& execution) const {
  const std::size_t dimension = variables_.dimension();
  check_points(points, count, dimension);
  std::vector<int> members;
  members.reserve(forcing.sequence.size());
  for (const int hot_spot : forcing.sequence) {
    require(hot_spot >= 0 && hot_spot < std::ssize(model_.hot_spots) + std::ssize(model_.extreme),
            "there is no hot spot or storm number ", hot_spot);
    if (hot_spot < std::ssize(model_.hot_spots))
      members.push_back(model_.hot_spots[hot_spot].member);
  }
  static_cast<void>(state_key(members));
  const std::size_t each = count == 0 ? 0 : lives.size() / count;
  const RunOptions options{.screen = false, .execution = execution};
  const Block block = [&](Worker& worker, auto begin, auto end) {
    for (auto i = begin; i < end; ++i) {
      variables_.set_point(points.subspan(i * dimension, dimension), worker.sample);
      worker.cascade.force(worker.sample, forcing, lives.subspan(i * each, each));
    }
  };
  return run_blocks(0, count, options, block).states;
}

}  // namespace crackfall::internal
