#include "crackfall/conditional/ledger.hpp"

#include <algorithm>
#include <numeric>

namespace crackfall::internal {

void Ledger::start() {
  const Simulator& simulator = *question_.simulator;
  outcome.values.reset(question_.times.size(), step_count(simulator.model()),
                       counted_hot_spots(simulator.model()));
  outcome.followed.clear();
  outcome.steps.clear();
  outcome.record_variances.assign(
      timetable_.recorded() > 0 ? simulator.variables().hot_spots().size() : 0, 0);
  outcome.work = outcome.log_routine = found_ = 0;
  interval = 0;
  if (is_open()) outcome.values.evidence = 1;
}

void Ledger::finish() {
  std::vector<double>& steps = outcome.values.collapse_steps = outcome.values.collapse;
  for (std::size_t i = 1; i < question_.step_goes_on.size(); ++i) {
    if (question_.step_goes_on[i - 1]) steps[i] += steps[i - 1];
  }
  for (auto* curve : {&outcome.values.collapse, &outcome.values.first_break}) {
    std::partial_sum(curve->begin(), curve->end(), curve->begin());
  }
  for (std::size_t i = outcome.steps.size(); i-- > 1;) {
    const Step& step = outcome.steps[i];
    for (std::size_t k = 0; k < aim::count; ++k)
      outcome.steps[step.parent].gains[k] += step.gains[k];
  }
}

std::size_t Ledger::time_index(double time) const {
  const std::vector<double>& times = question_.times;
  return static_cast<std::size_t>(std::lower_bound(times.begin(), times.end() - 1, time) -
                                  times.begin());
}

void Ledger::first_break(double time, double weight) {
  if (is_open()) outcome.values.first_break[time_index(time)] += weight;
}

// A break that an inspection may yet undo counts only if collapse comes first.
void Ledger::broken(int member, double weight) {
  if (is_open() && timetable_.is_final(interval, member)) outcome.values.broken[member] += weight;
}

void Ledger::visited(const Inspection& planned, double repairs, double weight) {
  Quantities<double>& values = outcome.values;
  values.repairs += weight * repairs;
  values.repair_cost += weight * repairs * planned.repair.cost;
  if (planned.follows) values.follow_up_cost += weight * planned.follows->cost;
}

void Ledger::exposed(int member, double weight) {
  if (is_open()) outcome.values.exposed[member] += weight;
  broken(member, weight);
}

void Ledger::followed(int member) {
  if (is_open()) outcome.followed.push_back(member);
}

void Ledger::dropped(double weight) {
  if (is_open()) outcome.values.dropped += weight;
}

void Ledger::collapse(const std::vector<int>& sequence, double weight) {
  if (!is_open()) return;
  Quantities<double>& values = outcome.values;
  found_ += weight;
  values.sequences[sequence] += weight;
  values.starts[sequence.front()] += weight;
  for (const int member : sequence) {
    values.takes_part[member] += weight;
    if (!timetable_.is_final(interval, member)) values.broken[member] += weight;
  }
  end(sequence, weight);
}

void Ledger::collapse_at(double time, double weight) {
  if (is_open()) outcome.values.collapse[time_index(time)] += weight;
}

void Ledger::collapse_by(std::span<const int> hot_spots, double weight) {
  Quantities<double>& values = outcome.values;
  if (!is_open() || hot_spots.empty() || values.hot_spot_starts.empty()) return;
  if (hot_spots.front() != Damage::overload) values.hot_spot_starts[hot_spots.front()] += weight;
  for (const int hot_spot : hot_spots) {
    if (hot_spot != Damage::overload) values.hot_spot_takes_part[hot_spot] += weight;
  }
}

// Only the ends of paths count towards prefixes, so that none is outweighed by its children.
void Ledger::end(const std::vector<int>& sequence, double weight) {
  if (!keeps(Extra::prefixes) || weight == 0) return;
  for (std::vector<int> prefix = sequence; !prefix.empty(); prefix.pop_back()) {
    outcome.values.prefixes[prefix] += weight;
  }
}

int Ledger::step(Step step) {
  if (!keeps(Extra::steps)) return Step::none;
  if (!is_open()) step.gains[aim::collapse] = 0;
  step.records = timetable_.records_before(interval);
  outcome.steps.push_back(std::move(step));
  return static_cast<int>(outcome.steps.size()) - 1;
}

}  // namespace crackfall::internal
