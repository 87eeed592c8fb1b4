#include "crackfall/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "crackfall/cascade/intact_wear.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "crackfall/conditional/estimate.hpp"
#include "crackfall/conditional/pilot.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall {
namespace {

constexpr double z95 = 1.959963984540054;

void check_horizon(const Model& model, double horizon) {
  internal::require_positive(horizon, "the horizon");
  internal::require(horizon > model.age, "the horizon is ", horizon, ": it must be after the age, ",
                    model.age);
}

void sort_likeliest_first(std::vector<Sequence>& sequences) {
  std::ranges::stable_sort(sequences, std::greater{}, &Sequence::probability);
}

std::vector<double> column(std::span<const internal::Value> values,
                           double internal::Value::* part) {
  std::vector<double> out;
  for (const internal::Value& value : values) out.push_back(std::min(value.*part, 1.0));
  return out;
}

std::vector<HotSpotRisk> hot_spot_risks(std::span<const double> starts,
                                        std::span<const double> takes_part, double samples) {
  std::vector<HotSpotRisk> risks;
  risks.reserve(starts.size());
  for (std::size_t i = 0; i < starts.size(); ++i) {
    risks.push_back({starts[i] / samples, takes_part[i] / samples});
  }
  return risks;
}

Sequence sequence_of(const Model& model, std::vector<int> steps, double probability, double cov) {
  std::optional<int> storm;
  if (steps.back() >= internal::storm_step(model, 0)) {
    storm = steps.back() - internal::storm_step(model, 0);
    steps.pop_back();
  }
  return {std::move(steps), probability, cov, storm};
}

// Until now its lists are by step.
template <class Result>
void split_off_storms(const Model& model, Result& result) {
  RiskSplit& split = result.split;
  for (std::size_t step = 0; step < result.starts.size(); ++step) {
    if (step < model.members.size()) {
      split.fatigue_alone += result.starts[step];
    } else {
      split.storm_on_intact += result.starts[step];
      split.storm_on_damaged += std::max(result.takes_part[step] - result.starts[step], 0.0);
    }
  }
  split.fatigue_alone = std::max(split.fatigue_alone - split.storm_on_damaged, 0.0);
  result.starts.resize(model.members.size());
  result.takes_part.resize(model.members.size());
}

// The sum of the sequences' errors is no less than the error of their sum.
template <class Result>
void allow_for_unsolved(const internal::SolvedStates* solver, Result& result) {
  if (solver == nullptr || !solver->has_run_out()) return;
  result.is_upper_bound = true;
  std::erase_if(result.sequences,
                [&](const Sequence& own) { return !solver->is_solved(own.members); });
  result.interval[0] = 0;
  for (const Sequence& own : result.sequences) {
    result.interval[0] += own.probability * std::max(1 - z95 * own.cov, 0.0);
  }
}

}  // namespace

Analysis::Analysis(Model model)
    : simulator_(std::make_shared<internal::Simulator>(std::move(model))) {
  const Model& own = simulator_->model();
  const auto has_strength = [](const Member& member) {
    return std::min(member.tension_strength, member.compression_strength) < unlimited;
  };
  internal::require(own.extreme.empty() || std::ranges::any_of(own.members, has_strength),
                    "the model has an extreme load, but no member has a strength for it to reach");
}

Analysis::Analysis(Model model, std::shared_ptr<Solver> solver, std::size_t most_solves)
    : simulator_(std::make_shared<internal::Simulator>(
          std::move(model),
          std::make_shared<internal::SolvedStates>(std::move(solver), most_solves))) {}

const std::vector<HotSpot>& Analysis::hot_spots() const { return simulator_->model().hot_spots; }

std::optional<std::vector<std::vector<double>>> Analysis::stress_ranges(
    std::span<const int> removed) const {
  auto stresses = simulator_->stresses(removed);
  if (!stresses) return std::nullopt;
  return std::move(stresses->ranges);
}

std::optional<std::vector<double>> Analysis::capacity(std::span<const int> removed) const {
  return simulator_->capacity(removed);
}

std::vector<double> Analysis::miner_sums(double time) const {
  internal::require_positive(time, "the time");
  return internal::miner_sums(simulator_->model(), simulator_->variables(), simulator_->states(),
                              time);
}

MonteCarloResult Analysis::monte_carlo(const MonteCarloOptions& options) const {
  check_horizon(simulator_->model(), options.horizon);
  internal::require(options.samples > 0, "samples is 0: it must be positive");
  const internal::Sampler sampler(simulator_->variables().dimension(), options.seed, 0);
  const internal::Tally tally = simulator_->tally(
      sampler, 0, options.samples,
      {.limits = {options.horizon}, .execution = {options.threads, options.poll}});

  const double n = tally.standing();
  internal::require(n > 0, "the age is ", simulator_->model().age, ": no sample stood so long");
  MonteCarloResult result{.pf = tally.collapse.weights / n, .collapses = tally.collapse.count};
  const auto cov_of = [n](double p) { return std::sqrt((1 - p) / (n * p)); };
  result.cov = cov_of(result.pf);
  const double pull = z95 * z95 / (2 * n);
  const double half_width = std::hypot(z95 * std::sqrt(result.pf * (1 - result.pf) / n), pull);
  result.interval = {std::max(0.0, (result.pf + pull - half_width) / (1 + 2 * pull)),
                     std::min(1.0, (result.pf + pull + half_width) / (1 + 2 * pull))};

  for (const auto& [members, sums] : tally.sequences) {
    result.sequences.push_back(
        sequence_of(simulator_->model(), members, sums.weights / n, cov_of(sums.weights / n)));
  }
  sort_likeliest_first(result.sequences);
  for (const double weights : tally.starts) result.starts.push_back(weights / n);
  for (const double weights : tally.takes_part) result.takes_part.push_back(weights / n);
  split_off_storms(simulator_->model(), result);
  result.hot_spots = hot_spot_risks(tally.hot_spot_starts, tally.hot_spot_takes_part, n);
  allow_for_unsolved(simulator_->source().solver(), result);
  return result;
}

ConditionalResult Analysis::conditional_sampling(const ConditionalOptions& options) const {
  using namespace internal;
  check_horizon(simulator_->model(), options.horizon);
  require(options.cov > 0 && options.cov < 1, "cov is ", options.cov,
          ": it must be between 0 and 1");
  const Schedule schedule(simulator_->model(), simulator_->variables(), {},
                          simulator_->model().age);
  Question question{simulator_.get(), &schedule, {}};
  for (std::size_t step = 1; step <= Tally::time_bins; ++step) {
    question.times.push_back(options.horizon * (static_cast<double>(step) / Tally::time_bins));
  }
  const Execution execution{options.threads, options.poll};
  const Guide guide = fit_guide(question, options.cov, options.seed, 1, execution);
  const std::uint64_t most =
      options.samples > 0 ? options.samples : most_samples(guide, options.cov);

  ConditionalSums sums;
  ConditionalResult result;
  while (true) {
    result.diagnostics = diagnose(question, guide, sums);
    const Convergence convergence = check_convergence(result.diagnostics, options.cov, most);
    result.converged = convergence.converged;
    result.message = convergence.message;
    if (convergence.goal <= sums.samples) break;
    const Series series{options.seed, 2, sums.samples, convergence.goal - sums.samples};
    sums.add(sum_samples(question, guide, series, Extra::none, execution));
  }

  if (!result.converged) {
    result.message += sums.samples < most ? " Try another `seed` or a longer `horizon`."
                                          : " Allow more `samples`, or ask for a larger `cov`.";
  }

  const Quantities<Value> found = estimates(question, sums);
  result.times = question.times;
  result.pfs = column(found.collapse, &Value::mean);
  result.errors = column(found.collapse, &Value::error);
  result.pf = result.diagnostics.pf;
  result.cov = result.diagnostics.cov;
  result.interval = interval_of(found, result.diagnostics);
  for (const auto& [members, value] : found.sequences) {
    if (value.mean == 0) continue;
    result.sequences.push_back(
        sequence_of(simulator_->model(), members, value.mean, value.error / value.mean));
  }
  sort_likeliest_first(result.sequences);
  result.starts = column(found.starts, &Value::mean);
  result.takes_part = column(found.takes_part, &Value::mean);
  split_off_storms(simulator_->model(), result);
  result.breaks = column(std::span(found.broken).first(result.starts.size()), &Value::mean);
  result.hot_spots = hot_spot_risks(column(found.hot_spot_starts, &Value::mean),
                                    column(found.hot_spot_takes_part, &Value::mean), 1);
  allow_for_unsolved(simulator_->source().solver(), result);
  if (result.is_upper_bound) {
    result.converged = false;
    result.message = "The solves ran out, so pf is only an upper bound. " + result.message;
  }
  return result;
}

}  // namespace crackfall
