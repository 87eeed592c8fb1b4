// A model, ready to run batches of cascades on many threads. Results never depend on the threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "crackfall/cascade/intact_wear.hpp"
#include "crackfall/cascade/tally.hpp"
#include "crackfall/probability/sampler.hpp"
#include "crackfall/runtime/parallel.hpp"

namespace crackfall::internal {

struct RunOptions {
  Limits limits{};
  const Schedule* schedule = nullptr;
  /// False activates every crack of every sample, in exact states. Only `repairs` changes.
  bool screen = true;
  Execution execution{};
};

class Simulator {
 public:
  static constexpr std::size_t default_cache_bytes = std::size_t{256} << 20;

  explicit Simulator(Model model, std::shared_ptr<SolvedStates> solver = nullptr,
                     std::size_t cache_bytes = default_cache_bytes);

  [[nodiscard]] const Model& model() const { return model_; }
  /// By hot spot: what its design life or record has put in its `scf`.
  [[nodiscard]] const std::vector<Fit>& fits() const { return fits_; }
  [[nodiscard]] const StressSource& source() const { return source_; }
  [[nodiscard]] const Variables& variables() const { return variables_; }
  [[nodiscard]] const DamageStates& states() const { return states_; }

  /// Checks a sequence of members, and gives the key of its damage state.
  [[nodiscard]] std::vector<int> state_key(std::span<const int> members) const;
  /// Empty if the state has collapsed. Refuses one that a solver's limit has left unsolved.
  [[nodiscard]] std::optional<Stresses> stresses(std::span<const int> members) const;
  /// The same, for each extreme load.
  [[nodiscard]] std::optional<std::vector<double>> capacity(std::span<const int> members) const;
  /// A user's solver is called on the calling thread, so with one that is the only thread.
  [[nodiscard]] Execution allowed(Execution execution) const;

  /// Samples `first` to `first + count`. Those in which nothing happens give no event, unless the
  /// screen is off.
  [[nodiscard]] Events run(const Sampler& sampler, std::uint64_t first, std::uint64_t count,
                           const RunOptions& options) const;
  /// The same, summed up in bounded memory.
  [[nodiscard]] Tally tally(const Sampler& sampler, std::uint64_t first, std::uint64_t count,
                            const RunOptions& options) const;

  // These give an event for every sample.
  [[nodiscard]] Events run(const Sampler& sampler, std::span<const std::uint64_t> samples,
                           const RunOptions& options) const;
  /// `points` is (count, dimension).
  [[nodiscard]] Events run(std::span<const double> points, std::size_t count,
                           const RunOptions& options) const;
  /// Each of `values` is (samples, hot spots).
  [[nodiscard]] Events run(const ByField<std::span<const double>>& values,
                           std::span<const double> scales, const RunOptions& options) const;

  /// `Cascade::force` at each point; `lives` is (count, steps, 2, hot spots and storms).
  StateCount force(std::span<const double> points, std::size_t count, const Forcing& forcing,
                   std::span<double> lives, const Execution& execution) const;

 private:
  struct Worker;
  using Block = std::function<void(Worker&, std::uint64_t begin, std::uint64_t end)>;

  [[nodiscard]] const Schedule& schedule_of(const RunOptions& options) const;
  [[nodiscard]] std::span<const StrengthBound> bounds() const;
  [[nodiscard]] Events run_blocks(std::uint64_t first, std::uint64_t count,
                                  const RunOptions& options, const Block& block) const;

  Model model_;
  StressSource source_;
  std::vector<Fit> fits_;
  Variables variables_;
  std::vector<StrengthBox> boxes_;
  DamageStates states_;
  Schedule no_inspections_;
  mutable std::mutex bounds_mutex_;
  mutable std::vector<StrengthBound> bounds_;
};

}  // namespace crackfall::internal
