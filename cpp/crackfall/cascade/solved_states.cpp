#include "crackfall/cascade/solved_states.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

std::string state_name(const Model& model, std::span<const int> lost) {
  std::string name;
  for (const int member : lost)
    name += (name.empty() ? "'" : ", '") + model.members[member].id + "'";
  return "the solver's answer for lost = (" + name + (lost.size() == 1 ? ",)" : ")");
}

void check_and_clear(const Model& model, std::span<const int> lost, Response& response) {
  const std::size_t loads = model.cyclic.size() + model.moving.size();
  const std::string state = state_name(model, lost);
  require(response.ranges.size() == loads, state, " has ", response.ranges.size(),
          " rows of ranges: it needs one for each of the ", loads, " loads");
  require(response.capacity.size() == model.extreme.size(), state, " has ",
          response.capacity.size(), " capacities: it needs one for each of the ",
          model.extreme.size(), " extreme loads");
  for (const double capacity : response.capacity)
    require(capacity >= 0, state, " has the capacity ", capacity, ": it must be 0 or more");
  for (std::size_t load = 0; load < loads; ++load) {
    std::vector<double>& ranges = response.ranges[load];
    require(ranges.size() == model.hot_spots.size(), state, " has ", ranges.size(),
            " ranges in a row: it needs one for each of the ", model.hot_spots.size(),
            " hot spots");
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      require(std::isfinite(ranges[i]) && ranges[i] >= 0, state, " has the range ", ranges[i],
              " at hot spot '", model.hot_spots[i].id, "': it must be finite and not negative");
      if (std::ranges::binary_search(lost, model.hot_spots[i].member)) ranges[i] = 0;
    }
  }
}

}  // namespace

SolvedStates::SolvedStates(std::shared_ptr<Solver> solver, std::size_t most_solves)
    : solver_(std::move(solver)), most_solves_(most_solves) {
  require(solver_ != nullptr, "the solver is null");
  require(most_solves > 0, "most_solves is 0: it must be positive");
}

const Response* SolvedStates::find(const Model& model, std::span<const int> lost) {
  const std::scoped_lock lock(mutex_);
  std::vector<int> key(lost.begin(), lost.end());
  auto known = answers_.find(key);
  if (known == answers_.end()) {
    if (answers_.size() >= most_solves_) {
      has_run_out_ = true;
      return nullptr;
    }
    std::optional<Response> answer = solver_->solve(lost);
    require(answer || !lost.empty(), state_name(model, lost),
            " is a collapse: the intact structure must stand");
    if (answer) check_and_clear(model, lost, *answer);
    known = answers_.emplace(std::move(key), std::move(answer)).first;
  }
  const std::optional<Response>& answer = known->second;
  return answer ? &*answer : nullptr;
}

bool SolvedStates::has_run_out() const {
  const std::scoped_lock lock(mutex_);
  return has_run_out_;
}

bool SolvedStates::is_solved(std::vector<int> lost) const {
  std::ranges::sort(lost);
  const std::scoped_lock lock(mutex_);
  return answers_.contains(lost);
}

}  // namespace crackfall::internal
