// What an inspection does to the paths that reach it.
#include <algorithm>
#include <cmath>

#include "crackfall/conditional/event_tree.hpp"

namespace crackfall::internal {
namespace {

// A record with a smaller likelihood for a hot spot tells where its candidates should be.
constexpr double surprising = 0.2;
// On a path whose broken members have all been replaced, beside one on which they have not.
constexpr double replaced_curiosity = 0.15;
constexpr int earliest_bin = timing_bins - 1;

}  // namespace

// Leaves as the growing paths those that the inspection is worth the work for.
void EventTree::choose_survivors() {
  const Schedule::Visit& visit = timetable_.visit(interval());
  reasons_.clear();
  for (Path* path : survivors_) {
    Damage left = path->damage;
    if (visit.is_planned()) left.restore(visit_on(*path, interval()).members);
    const Prospect prospect = guide_.prospects.of(left.sequence, records());
    const double after = prospect.at(earliest_bin);
    // To replace a broken member does not undo its break. Its neighbours keep the damage that they
    // took meanwhile, and it keeps the high stress or the poor steel that broke it.
    if (after > 0 && left.lost.size() < path->damage.lost.size())
      path->aftermath = std::max(path->aftermath, path->prospect.at(earliest_bin) / after);
    const double interest = path->is_untouched ? 0 : left.lost.empty() ? replaced_curiosity : 1;
    reasons_.push_back({path->weight * path->raised(after),
                        interest * curiosity(left, path->weight), path->weight});
  }
  const double effort = std::max(1 / std::sqrt(timetable_.intervals()), least_interval_effort);
  choose(reasons_, path_effort.times(visit.is_planned() ? effort : 1));
  for (std::size_t i = 0; i < survivors_.size(); ++i) {
    survivors_[i]->weight *= factors_[i];
    (factors_[i] > 0 ? growing_ : spare_paths_).push_back(survivors_[i]);
  }
  survivors_.clear();
}

void EventTree::inspect() {
  const std::size_t index = ledger_.interval++;
  const Schedule::Visit& visit = timetable_.visit(index);
  std::vector<double> log_likelihoods;
  std::pair<double, std::vector<RecordFit>> heaviest{-infinity, {}};
  for (std::size_t i = growing_.size(); i-- > 0;) {
    Path& path = *growing_[i];
    path.candidates->advance(path.condition, timetable_.end(index) - path.now, path.breaks);
    path.now = timetable_.end(index);
    path.given = Given::nothing;
    if (visit.is_watched) fork_by_finding(path, visit);
  }
  for (Path* path : growing_) {
    Candidates& before = *std::exchange(path->candidates, &new_candidates(log_likelihoods.size()));
    const Schedule::Visit& made = visit_on(*path, index);
    const Findings& findings = visitor_.inspect({made, index, path->damage.lost, path->given},
                                                before, path->condition, *path->candidates, draws_);
    path->weight *= findings.chance;
    ledger_.outcome.work += work::inspected_candidate * static_cast<double>(visitor_.pool_size());
    log_likelihoods.push_back(findings.log_likelihood);
    if (visit.is_planned()) ledger_.visited(made.inspection, findings.repairs, path->weight);
    if (!ledger_.keeps(Extra::steps)) continue;
    learn_from(findings, *path);
    const double log_weight = std::log(path->weight) + findings.log_likelihood;
    if (log_weight > heaviest.first) heaviest = {log_weight, findings.fits};
  }
  for (const RecordFit& fit : heaviest.second) {
    ledger_.outcome.record_variances[number(fit.hot_spot)] += fit.variance;
    if (fit.likelihood >= surprising) ledger_.outcome.log_routine += std::log(fit.likelihood);
  }
  if (index < timetable_.recorded()) weigh_by_record(log_likelihoods);
  for (Path* path : std::exchange(growing_, {})) resume(*path, index);
}

// A follow-up ties the hot spots together. They are independent again given that nothing is found,
// or given which is the first that something is found on, so those go on as two paths.
void EventTree::fork_by_finding(Path& path, const Schedule::Visit& visit) {
  if (std::ranges::find(path.alerts, path.now) != path.alerts.end()) return;
  const auto is_listed = [&](int lost) { return std::ranges::binary_search(visit.members, lost); };
  if (std::ranges::any_of(path.damage.lost, is_listed)) return path.alerts.push_back(path.now);
  if (!visit.inspection.pod.finds_cracks()) return;
  Path& alerted = *growing_.emplace_back(&new_path()) = path;
  alerted.alerts.push_back(path.now);
  alerted.given = Given::a_finding;
  path.given = Given::no_finding;
}

// A candidate that explains a surprising record has a part in all that follows.
void EventTree::learn_from(const Findings& findings, Path& path) {
  for (const RecordFit& fit : findings.fits) {
    if (fit.likelihood >= surprising) continue;
    path.step = ledger_.step({.parent = path.step,
                              .hot_spot = static_cast<int>(fit.hot_spot),
                              .point = origins_.points[fit.origin]});
  }
}

// A path grows again after an inspection, with the members that it replaced.
void EventTree::resume(Path& path, std::size_t index) {
  if (path.weight == 0) return spare_paths_.push_back(&path);
  Damaged& damage = path.damage;
  const Schedule::Visit& visit = visit_on(path, index);
  if (visit.renews()) damage.restore(visit.members);
  // Those that waited for a follow-up that was not called for.
  for (const int member : damage.lost) {
    if (timetable_.is_last_chance(index, member)) ledger_.broken(member, path.weight);
  }
  if (interval() <= timetable_.recorded())
    path.step = add_step({.weight = path.weight}, path, Step::none);
  if (interval() == timetable_.recorded()) {
    ledger_.outcome.values.evidence += path.weight;
    if (!path.is_untouched) ledger_.first_break(path.now, path.weight);
    for (const int member : damage.sequence) ledger_.broken(member, path.weight);
  }
  settle(damage, path.weight);
  path.prospect = guide_.prospects.of(damage.sequence, records());
  (damage.state->collapsed ? spare_paths_ : growing_).push_back(&path);
  if (!damage.state->collapsed) return;
  // A replaced member can draw load that overstresses another.
  ledger_.collapse(damage.sequence, path.weight);
  ledger_.collapse_at(path.now, path.weight);
  ledger_.collapse_by(damage.hot_spots, path.weight);
  add_step({.gains = only(aim::collapse, path.weight)}, path, Step::none);
}

// The weights become those given the record, and its likelihood goes into their unit.
void EventTree::weigh_by_record(std::span<const double> log_likelihoods) {
  double greatest = -infinity;
  for (const double value : log_likelihoods) greatest = std::max(greatest, value);
  double total = 0;
  for (std::size_t i = 0; i < growing_.size(); ++i) {
    total += growing_[i]->weight *=
        greatest > -infinity ? std::exp(log_likelihoods[i] - greatest) : 0;
  }
  ledger_.outcome.log_unit += greatest + std::log(total);
  for (Path* path : growing_) {
    if (total > 0) path->weight /= total;
    if (interval() == timetable_.recorded())
      add_step({.gains = only(aim::evidence, path->weight)}, *path, Step::none);
  }
}

}  // namespace crackfall::internal
