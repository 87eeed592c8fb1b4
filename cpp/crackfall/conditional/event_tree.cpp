#include "crackfall/conditional/event_tree.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

// How many members' losses are analysed at each step.
constexpr Reasons branch_effort{16, 10, 3};
// Of the probability sought. Dropping lighter paths at random adds at most this relative variance.
constexpr double negligible_share = 0.1;
// Of that again, for a single candidate, which costs far less than a path.
constexpr double least_candidate_share = 0.1;
// The curiosity about a hot spot that the losses so far do not bear on, and one whose stress they
// have changed much gets 1. Collapse needs a chain of losses that bear on each other.
constexpr double idle_curiosity = 0.03;
// The factor on the curiosity about a path, for each break in it that a record demands.
constexpr double demanded_curiosity = 1e3;
// The effort falls with the number of breaks on a path, to a floor that grows with the number that
// the risk takes. That on analysing branches falls faster than that on following them.
constexpr double usual_depth = 8;
constexpr double branch_half_depth = 2;
constexpr double least_deep_effort = 0.6;
constexpr double most_deep_effort = 2;
constexpr double deep_paths_a_branch = 2.5;

double halved_at(double half, double value) { return half / (half + value); }

}  // namespace

EventTree::EventTree(const Question& question, const Guide& guide, std::uint64_t seed,
                     std::uint64_t stream, Extra extra)
    : question_(question),
      guide_(guide),
      variables_(question.simulator->variables()),
      states_(question.simulator->states()),
      split_(variables_),
      timetable_(question),
      memo_(states_, true),
      visitor_(question, guide, origins_),
      storms_(variables_, states_),
      draws_(seed, stream),
      ledger_(question, timetable_, extra),
      branch_of_member_(question.simulator->model().members.size(), -1) {
  for (std::size_t i = 0; i < variables_.hot_spots().size(); ++i) {
    const Guide::ForHotSpot& guided = guide.hot_spots[i];
    lattices_.emplace_back(split_.own_fields(variables_.hot_spots()[i].group), guided.directions,
                           std::max(guided.density, guided.record_density), true);
  }
}

SampleOutcome& EventTree::run(std::uint64_t sample) {
  memo_.release();
  ledger_.start();
  // The candidates have their own numbers, so that like models get like ones.
  draws_.start(sample, 0);
  draw_root(sample);
  draws_.start(sample, 1);

  const double effort = std::max(1 / std::sqrt(timetable_.intervals() - timetable_.recorded()),
                                 least_interval_effort);
  const double deep = std::clamp(guide_.depth / usual_depth, least_deep_effort, most_deep_effort);
  while (true) {
    for (int depth = 0; !growing_.empty(); ++depth) {
      interruption_point();
      branches_.clear();
      reasons_.clear();
      for (Path* path : growing_) branch_out(*path);
      if (depth == 0) {
        heaviest_step_ = 0;
        for (const Reasons& reasons : reasons_) heaviest_step_ += reasons.weight;
      }
      analyse_branches(effort *
                       std::max(halved_at(branch_half_depth * branch_half_depth, depth * depth),
                                deep / deep_paths_a_branch));
      follow_breaks(effort * std::max(halved_at(usual_depth, depth), deep));
    }
    if (interval() + 1 == timetable_.intervals()) break;
    choose_survivors();
    inspect();
  }
  ledger_.finish();
  return ledger_.outcome;
}

void EventTree::draw_root(std::uint64_t sample) {
  ledger_.outcome.shared.resize(split_.shared_dimension());
  guide_.shared.draw(draws_.even(sample), draws_, ledger_.outcome.shared);
  ledger_.outcome.log_unit = guide_.shared.log_weight(ledger_.outcome.shared);
  split_.shared_images(ledger_.outcome.shared, shared_images_);
  visitor_.start(split_, ledger_.outcome.shared);
  const std::optional<std::size_t> place = split_.capacity_place();
  storms_.set_factor(place ? ledger_.outcome.shared[*place] : 0);

  Path& root = new_path();
  Candidates& candidates = *(root.candidates = &new_candidates(0));
  origins_.clear();
  candidates.starts.assign(1, 0);
  for (const Lattice& lattice : lattices_) {
    lattice.draw(guide_.reach, draws_, origins_);
    candidates.starts.push_back(static_cast<int>(origins_.points.size()));
  }
  const std::size_t count = origins_.points.size();
  hot_spots_.resize(count);
  candidates.origins.resize(count);
  root.condition.probabilities = origins_.probabilities;
  for (std::vector<double>& column : images_) column.resize(count);
  for (std::size_t i = 0; i < lattices_.size(); ++i) {
    const Point& weights = split_.own_weights(variables_.hot_spots()[i].group);
    for (int slot = candidates.starts[i]; slot < candidates.starts[i + 1]; ++slot) {
      hot_spots_[slot] = static_cast<HotSpotIndex>(i);
      candidates.origins[slot] = slot;
      for (std::size_t f = 0; f < variables_.fields_in_use(); ++f) {
        images_[f][slot] = shared_images_[i][f] + weights[f] * origins_.points[slot][f];
      }
    }
  }
  const Lend lend(root.condition, candidates.cracks);
  candidates.cracks.start(split_.scale(ledger_.outcome.shared), question_.horizon());
  candidates.cracks.activate(hot_spots_, images_);
  ledger_.outcome.work += work::new_candidate * static_cast<double>(count);

  root.condition.past.clear();
  root.damage.clear();
  root.damage.state = &states_.intact();
  root.weight = 1;
  root.now = 0;
  root.prospect = guide_.prospects.of({}, 0);
  root.aftermath = 1;
  root.is_untouched = true;
  root.alerts.clear();
  root.step = Step::none;
  root.step = add_step({.weight = 1}, root, Step::none);
  growing_.assign(1, &root);
}

// Finds what can break next on a path, and adds a branch for each member among that.
void EventTree::branch_out(Path& path) {
  const DamageState& state = *path.damage.state;
  const Outlook outlook{path.now, timetable_.end(interval()) - path.now,
                        least_candidate_share * least_weight() / path.weight};
  path.outlasts = path.candidates->next_breaks(path.condition, state, outlook, draws_, path.breaks);
  ledger_.outcome.work +=
      static_cast<double>(path.candidates->cracks.size() * (state.row_loads.size() + 1)) +
      static_cast<double>(path.breaks.size()) *
          (variables_.is_separable() ? work::separable_break : work::integrated_break);
  if (storms_.size() > 0) meet_storms(path, outlook.limit);
  const std::size_t first = branches_.size();
  path.branches.clear();
  for (const NextBreak& next : path.breaks) {
    int& number = branch_of_member_[next.member];
    const double weight = path.weight * next.chance;
    if (weight == 0 || timetable_.record(interval(), next.member) == Timetable::Record::denies) {
      path.branches.push_back(-1);
      continue;
    }
    const auto place = static_cast<int>(path.branches.size());
    if (number < 0) {
      number = static_cast<int>(branches_.size());
      branches_.push_back({&path, next.member, place,
                           guide_.prospects.after(path.prospect, next.member, records())});
      reasons_.emplace_back();
    }
    path.branches.push_back(number);
    Branch& branch = branches_[number];
    if (next.chance > path.breaks[branch.likeliest].chance) branch.likeliest = place;
    const double own = risk(branch, next);
    reasons_[number].risk += own;
    branch.roots += std::sqrt(own);
    reasons_[number].weight += weight;
    if (path.is_untouched) ledger_.first_break(path.now + next.delay, weight);
  }
  weigh_branches(path, first);
}

// Those of a path, from the `first` on.
void EventTree::weigh_branches(const Path& path, std::size_t first) {
  for (std::size_t i = first; i < branches_.size(); ++i) {
    const Branch& branch = branches_[i];
    Reasons& reasons = reasons_[i];
    branch_of_member_[branch.member] = -1;
    ledger_.exposed(branch.member, reasons.weight);
    const std::size_t hot_spot =
        number(path.candidates->cracks.hot_spot(path.breaks[branch.likeliest].slot));
    const double change = std::abs(path.damage.state->log_equivalents[hot_spot] -
                                   states_.intact().log_equivalents[hot_spot]);
    const bool is_demanded =
        timetable_.record(interval(), branch.member) == Timetable::Record::demands;
    reasons.risk += branch.prospect.fatal * reasons.weight;
    reasons.curiosity = curiosity(path.damage, reasons.weight) *
                        (is_demanded ? demanded_curiosity : idle_curiosity + smaller(change, 1.0));
  }
}

// Finds the damage states of some branches, and books those that have collapsed.
void EventTree::analyse_branches(double effort) {
  choose(reasons_, branch_effort.times(effort));
  std::size_t analysed = 0;
  for (std::size_t i = 0; i < branches_.size(); ++i) {
    Branch& branch = branches_[i];
    branch.factor = factors_[i];
    if (branch.factor == 0) continue;
    if (analysed == damages_.size()) damages_.emplace_back();
    const Path& path = *branch.path;
    Damaged& damage = damages_[branch.damage = analysed++] = path.damage;
    const double weight = reasons_[i].weight * branch.factor;
    damage.lose(branch.member, path.breaks[branch.likeliest].place);
    settle(damage, weight);

    const int slot = path.breaks[branch.likeliest].slot;
    if (question_.with_breaks) add_step({.gains = only(aim::breaks, weight)}, path, slot);
    if (!damage.state->collapsed) continue;
    add_step({.weight = weight,
              .member = branch.member,
              .timing_bin = Step::fatal,
              .gains = only(aim::collapse, weight)},
             path, slot);
    ledger_.collapse(damage.sequence, weight);
    ledger_.followed(branch.member);
    if (ledger_.keeps(Extra::failure_points)) add_failure_point(branch);
  }
}

// Replaces the growing paths by some of their breaks that the structure survives.
void EventTree::follow_breaks(double effort) {
  std::vector<std::pair<const Branch*, std::size_t>> options;
  std::vector<Reasons> reasons;
  for (const Path* path : growing_) {
    for (std::size_t i = 0; i < path->breaks.size(); ++i) {
      if (path->branches[i] < 0) continue;
      const Branch& branch = branches_[path->branches[i]];
      if (branch.factor == 0) continue;
      const NextBreak& next = path->breaks[i];
      const double weight = path->weight * next.chance * branch.factor;
      if (Damaged& damage = damages_[branch.damage]; damage.state->collapsed) {
        damage.hot_spots[path->damage.sequence.size()] = next.place;
        ledger_.collapse_at(path->now + next.delay, weight);
        ledger_.collapse_by(damage.hot_spots, weight);
        continue;
      }
      const double own = risk(branch, next);
      const double curiosity =
          reasons_[path->branches[i]].curiosity * (std::sqrt(own) / branch.roots);
      options.emplace_back(&branch, i);
      reasons.push_back({own * branch.factor, curiosity * branch.factor, weight});
    }
  }
  choose(reasons, path_effort.times(effort));

  const std::vector<Path*> parents = std::exchange(growing_, {});
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (factors_[i] > 0)
      add_child(*options[i].first, options[i].second, reasons[i].weight * factors_[i]);
  }
  for (Path* parent : parents) end_interval(*parent);
}

// `place` is among the breaks of the branch's path.
void EventTree::add_child(const Branch& branch, std::size_t place, double weight) {
  const Path& parent = *branch.path;
  const NextBreak& next = parent.breaks[place];
  Path& child = *growing_.emplace_back(&new_path());
  child.candidates = parent.candidates;
  child.condition = parent.condition;
  child.candidates->advance(child.condition, next.delay, std::span(parent.breaks).first(place));
  child.candidates->confirm(child.condition, next.slot);
  child.damage = damages_[branch.damage];
  child.damage.hot_spots[parent.damage.sequence.size()] = next.place;
  child.weight = weight;
  child.now = std::min(parent.now + next.delay, timetable_.end(interval()));
  child.prospect = branch.prospect;
  child.aftermath = parent.aftermath;
  child.is_untouched = false;
  child.alerts = parent.alerts;
  const int bin = timetable_.timing_bin(interval(), next.member, child.now);
  child.step =
      add_step({.weight = weight, .member = next.member, .timing_bin = bin}, parent, next.slot);
  ledger_.followed(next.member);
}

// What is left of a path is that nothing more breaks in this interval.
void EventTree::end_interval(Path& path) {
  path.weight *= path.outlasts;
  const bool is_last = interval() + 1 == timetable_.intervals();
  if (is_last) ledger_.end(path.damage.sequence, path.weight);
  const bool goes_on =
      !is_last && path.weight > 0 && timetable_.agrees(interval(), path.damage.lost);
  (goes_on ? survivors_ : spare_paths_).push_back(&path);
}

// Finds the damage state, once all overloaded members have failed.
void EventTree::settle(Damaged& damage, double weight) {
  while (true) {
    damage.state = &memo_.state(damage);
    const auto lost = static_cast<double>(damage.lost.size());
    ledger_.outcome.work +=
        (1 + lost * lost / work::pairs_a_step) * static_cast<double>(branch_of_member_.size());
    const int member = damage.state->overloaded;
    if (damage.state->collapsed || member == DamageState::none) return;
    damage.lose(member, Damage::overload);
    ledger_.broken(member, weight);
  }
}

// That is expected to follow one of a branch's breaks, if the structure stands.
double EventTree::risk(const Branch& branch, const NextBreak& next) const {
  const Path& path = *branch.path;
  const double prospect = path.raised(
      branch.prospect.at(timetable_.timing_bin(interval(), next.member, path.now + next.delay)));
  return std::max(path.weight * next.chance * prospect, std::numeric_limits<double>::min());
}

// Every path that is as likely as the collapse itself could hold all of it.
double EventTree::curiosity(const Damage& damage, double weight) const {
  double curiosity = std::min(1.0, weight * negligible_share / least_weight());
  for (const int member : damage.lost) {
    if (timetable_.record(interval(), member) == Timetable::Record::demands)
      curiosity *= demanded_curiosity;
  }
  return curiosity;
}

// Leaves its choice in `factors_`. Steps that hold little risk, or breaks far rarer than the first,
// get less of the effort.
void EventTree::choose(std::span<const Reasons> options, const Reasons& effort) {
  const auto intervals = static_cast<double>(timetable_.intervals() - timetable_.recorded());
  const Reasons scales{least_weight() / negligible_share / intervals, 0,
                       negligible_share * heaviest_step_};
  select(options, effort, scales, least_weight(), draws_.uniform(), factors_);
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (factors_[i] == 0) ledger_.dropped(options[i].weight);
  }
}

double EventTree::least_weight() const {
  return negligible_share *
         std::max({fast_exp(guide_.log_level - ledger_.outcome.log_unit), ledger_.found(), 1e-300});
}

// The step follows `path`, and is made by the candidate in `slot`, if there is one.
int EventTree::add_step(Step step, const Path& path, int slot) {
  if (!ledger_.keeps(Extra::steps)) return Step::none;
  step.parent = path.step;
  if (step.weight > 0) step.lost = path.damage.lost;
  if (slot != Step::none) {
    step.hot_spot = static_cast<int>(path.candidates->cracks.hot_spot(slot));
    step.point = origins_.points[path.candidates->origins[slot]];
  }
  return ledger_.step(std::move(step));
}

EventTree::Path& EventTree::new_path() {
  if (spare_paths_.empty()) return *paths_.emplace_back(std::make_unique<Path>());
  Path& path = *spare_paths_.back();
  spare_paths_.pop_back();
  return path;
}

// Those of the last interval are still in use while the next one's are made.
Candidates& EventTree::new_candidates(std::size_t number) {
  auto& generation = generations_[interval() % 2];
  if (number == generation.size())
    generation.push_back(std::make_unique<Candidates>(variables_, states_));
  return *generation[number];
}

}  // namespace crackfall::internal
