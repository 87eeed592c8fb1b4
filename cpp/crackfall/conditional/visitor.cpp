#include "crackfall/conditional/visitor.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/cascade/records.hpp"

namespace crackfall::internal {
namespace {

// Each candidate gets its own lattice of fresh sizes, so a coarse one is enough.
constexpr double most_fresh_density = 1;
// About so many lattices of fresh sizes share the density that a later record needs.
constexpr double usual_lineages = 16;
// A lattice's step of one standard deviation spans a factor of about exp(3) in probability.
constexpr double folds_a_deviation = 3;

double sum_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

void make_sum_one(std::span<double> probabilities) {
  const double total = sum_of(probabilities);
  for (double& probability : probabilities) probability /= total;
}

}  // namespace

Visitor::Visitor(const Question& question, const Guide& guide, WeightedPoints& origins)
    : question_(question),
      guide_(guide),
      variables_(question.simulator->variables()),
      origins_(origins),
      pool_(variables_, question.simulator->states()) {
  const std::vector<Schedule::Visit>& visits = question.schedule->visits();
  const bool renews_all = std::ranges::any_of(visits, &Schedule::Visit::renews_all);
  for (std::size_t i = 0; i < variables_.hot_spots().size() && !visits.empty(); ++i) {
    std::size_t& end = records_end_.emplace_back();
    for (std::size_t v = 0; v < visits.size(); ++v) {
      if (visits[v].is_seen[i] != 0 && !visits[v].is_planned()) end = v + 1;
    }
    const Group& group = variables_.groups()[variables_.hot_spots()[i].group];
    const Guide::ForHotSpot& guided = guide.hot_spots[i];
    std::vector<std::size_t> fields;
    for (std::size_t f = 0; f < field::count; ++f) {
      if (group.is_renewed(f, renews_all)) fields.push_back(f);
    }
    Point weaker{};
    if (!fields.empty()) weaker[fields[0]] = group.law->traits.has_resistance_factors ? -1 : 1;
    const auto lattice = [&](double density) {
      return renews_all ? Lattice(fields, guided.directions, density, true)
                        : Lattice(fields, {&weaker, 1}, density, false);
    };
    const double usual = renews_all ? guided.density : std::min(guided.density, most_fresh_density);
    const double for_record = guided.record_density / (renews_all ? 1 : usual_lineages);
    fresh_.push_back({lattice(usual), lattice(std::max(usual, for_record))});
  }
}

void Visitor::start(const Split& split, std::span<const double> shared) {
  kept_images_.clear();
  for (const Group& group : variables_.groups())
    kept_images_.push_back(split.kept_images(group, shared));
}

// Fills in `factors_` for the listed hot spots that are whole, and their `misses_`, or for a record
// their `strengths_`.
void Visitor::look(const Schedule::Visit& visit, std::span<const int> lost, Candidates& before,
                   const Condition& condition) {
  Cracks& cracks = before.cracks;
  factors_.assign(cracks.size(), 1);
  if (!visit.is_planned() && !found_whole(visit.inspection)) return;
  slots_.clear();
  for (std::size_t i = 0; i < visit.places.size(); ++i) {
    if (visit.is_seen[i] == 0 || std::ranges::binary_search(lost, variables_.hot_spots()[i].member))
      continue;
    for (int slot = before.starts[i]; slot < before.starts[i + 1]; ++slot) {
      if (condition.probabilities[slot] > 0) slots_.push_back(slot);
    }
  }
  sizes_.resize(slots_.size());
  cracks.log_sizes(slots_, condition.past, sizes_.data());
  values_ = sizes_;
  if (visit.is_planned()) {
    visit.inspection.pod.miss_probabilities(values_);
  } else {
    size_likelihoods(visit.inspection, sizes_, values_);
  }
  for (std::size_t i = 0; i < slots_.size(); ++i) factors_[slots_[i]] = values_[i];
  if (visit.is_planned()) {
    misses_ = factors_;
    const double least = visit.inspection.repair.least_log_size();
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      if (sizes_[i] < least) factors_[slots_[i]] = 1;
    }
    return;
  }

  values_.resize(slots_.size() + vector_size);
  cracks.strengths(slots_, question_.horizon(), values_.data());
  strengths_.assign(cracks.size(), infinity);
  for (std::size_t i = 0; i < slots_.size(); ++i) strengths_[slots_[i]] = values_[i];
}

// Bayes' rule, on probabilities that add up to 1.
void Visitor::weigh(HotSpotIndex hot_spot, std::span<double> probabilities,
                    const Candidates& before, Draws& draws) {
  const int first = before.starts[number(hot_spot)];
  const double likelihood =
      std::inner_product(probabilities.begin(), probabilities.end(), &factors_[first], 0.0);
  findings_.log_likelihood += std::log(likelihood);
  RecordFit& fit =
      findings_.fits.emplace_back(RecordFit{hot_spot, likelihood, 0, before.origins[first]});
  double pick = draws.uniform();
  for (std::size_t i = 0; i < probabilities.size() && likelihood > 0; ++i) {
    const double posterior = probabilities[i] * factors_[first + i] / likelihood;
    fit.variance += (posterior - probabilities[i]) * (posterior - probabilities[i]);
    if (pick > 0) fit.origin = before.origins[first + i];
    pick -= probabilities[i] = posterior;
  }
}

// Makes the probabilities and `factors_` those given that no crack is found, or given the first hot
// spot on which one is, which it draws.
void Visitor::assume(Given given, const Candidates& before, std::span<double> probabilities,
                     Draws& draws) {
  const std::size_t count = before.starts.size() - 1;
  values_.assign(count, 0);  // The chance that each is the first.
  double none_yet = 1;
  for (std::size_t i = 0; i < count; ++i) {
    double missed = 0;
    for (int slot = before.starts[i]; slot < before.starts[i + 1]; ++slot) {
      missed += probabilities[slot] * misses_[slot];
      values_[i] += none_yet * probabilities[slot] * (1 - misses_[slot]);
    }
    none_yet *= missed;
  }
  findings_.chance = given == Given::no_finding ? none_yet : sum_of(values_);
  if (findings_.chance == 0) return;
  std::size_t finder = count;
  double pick = draws.uniform() * findings_.chance;
  for (std::size_t i = 0; i < count && given == Given::a_finding && pick >= 0; ++i) {
    if (values_[i] > 0) finder = i;
    pick -= values_[i];
  }
  for (std::size_t i = 0; i < std::min(finder + 1, count); ++i) {
    for (int slot = before.starts[i]; slot < before.starts[i + 1]; ++slot) {
      const double miss = misses_[slot];
      probabilities[slot] *= i < finder ? miss : 1 - miss;
      factors_[slot] = i < finder || factors_[slot] == 1 ? 1 : 0;
    }
    make_sum_one(probabilities.subspan(before.starts[i], before.starts[i + 1] - before.starts[i]));
  }
}

void Visitor::add_to_pool(int source, int origin, double probability) {
  if (probability == 0) return;
  sources_.push_back(source);
  pool_origins_.push_back(origin);
  probabilities_.push_back(probability);
}

// A lattice of repaired cracks in the place of `source`, which share its `probability`.
void Visitor::add_fresh(const Occasion& occasion, HotSpotIndex hot_spot, int source, int origin,
                        double probability, Draws& draws) {
  const std::size_t group = variables_.hot_spot(hot_spot).group;
  Point weights{};
  for (std::size_t f = 0; f < variables_.fields_in_use(); ++f)
    weights[f] = std::sqrt(1 - variables_.kept_correlation(variables_.groups()[group], f));
  // An unlikely lineage has used up part of the reach.
  const double reach =
      std::sqrt(std::max(guide_.reach * guide_.reach + 2 * fast_log(probability), 0.0));
  const bool has_later_record = records_end_[number(hot_spot)] > occasion.index + 1;
  fresh_points_.clear();
  fresh_[number(hot_spot)][has_later_record ? 1 : 0].draw(reach, draws, fresh_points_);
  for (std::size_t i = 0; i < fresh_points_.points.size(); ++i) {
    const Point& fresh = fresh_points_.points[i];
    const double share = probability * fresh_points_.probabilities[i];
    if (share == 0) continue;
    if (occasion.visit.renews_all()) {
      origin = static_cast<int>(origins_.points.size());
      origins_.points.push_back(fresh);
    }
    for (std::size_t f = 0; f < variables_.fields_in_use(); ++f)
      fresh_images_[f].push_back(kept_images_[group][f] + weights[f] * fresh[f]);
    renewed_.push_back(static_cast<int>(sources_.size()));
    add_to_pool(source, origin, share);
  }
}

// A lineage is the candidates that differ only in what a repair renews. Its repaired part is
// renewed as one. Returns the probability of all those parts.
double Visitor::split(const Occasion& occasion, HotSpotIndex hot_spot,
                      std::span<const double> probabilities, const Candidates& before,
                      Draws& draws) {
  const int first = before.starts[number(hot_spot)];
  const int end = first + static_cast<int>(probabilities.size());
  const bool is_certain =
      !occasion.visit.is_planned() ||
      std::ranges::binary_search(occasion.lost, variables_.hot_spot(hot_spot).member);
  double repaired = 0;
  double all_repaired = 0;
  for (int slot = first; slot < end; ++slot) {
    const int origin = before.origins[slot];
    const double left = is_certain ? 0 : probabilities[slot - first] * factors_[slot];
    add_to_pool(slot, origin, left);
    repaired += probabilities[slot - first] - left;
    const bool goes_on =
        slot + 1 < end && (occasion.visit.renews_all() || before.origins[slot + 1] == origin);
    if (repaired == 0 || goes_on) continue;
    add_fresh(occasion, hot_spot, slot, origin, repaired, draws);
    all_repaired += std::exchange(repaired, 0);
  }
  return all_repaired;
}

// Adds to the pool what becomes of one hot spot's candidates.
void Visitor::pool(const Occasion& occasion, HotSpotIndex hot_spot, std::span<double> probabilities,
                   const Candidates& before, Draws& draws) {
  const Schedule::Visit& visit = occasion.visit;
  const std::size_t i = number(hot_spot);
  const int first = before.starts[i];
  const bool is_seen = visit.is_seen[i] != 0;
  if (is_seen && found_whole(visit.inspection)) {
    weigh(hot_spot, probabilities, before, draws);
    if (findings_.log_likelihood == -infinity) return;
    // The many candidates that the records needed have done their work.
    const Guide::ForHotSpot& guided = guide_.hot_spots[i];
    const bool has_later_record = records_end_[i] > occasion.index + 1;
    if (guided.record_density > 2 * guided.density && (!has_later_record || visit.renews()))
      thin(probabilities, &strengths_[first], nullptr, 2 * guided.density, draws);
  }
  const CrackingHotSpot& described = variables_.hot_spot(hot_spot);
  const bool is_replaced =
      visit.places[i] >= 0 && std::ranges::binary_search(occasion.lost, described.member);
  if ((is_seen || is_replaced) && visit.renews()) {
    const double repaired = split(occasion, hot_spot, probabilities, before, draws);
    findings_.repairs += is_replaced && !described.leads_member ? 0 : repaired;
    return;
  }
  for (int k = 0; k < std::ssize(probabilities); ++k)
    add_to_pool(first + k, before.origins[first + k], probabilities[k]);
}

// A candidate's target is in proportion to the probability of all weaker ones, which is how a
// lattice spreads them. One that is lighter wagers with the heaviest of its lineage, so each
// lineage keeps its total. Without `lineages`, all are of one.
void Visitor::thin(std::span<double> probabilities, const double* strengths, const int* lineages,
                   double density, Draws& draws) {
  const auto count = static_cast<int>(probabilities.size());
  ranks_.clear();
  for (int i = 0; i < count; ++i) ranks_.emplace_back(strengths[i], i);
  std::ranges::sort(ranks_);
  targets_.resize(probabilities.size());
  double weaker = fast_exp(-guide_.reach * guide_.reach / 2);
  for (const auto& [strength, i] : ranks_) {
    targets_[i] = std::min(weaker * folds_a_deviation, 0.5) / density;
    weaker += probabilities[i];
  }
  for (int first = 0, end = 1; first < count; first = end++) {
    while (end < count && (lineages == nullptr || lineages[end] == lineages[first])) ++end;
    double* heaviest = std::max_element(&probabilities[first], probabilities.data() + end);
    for (int i = first; i < end; ++i) {
      double& own = probabilities[i];
      if (&own == heaviest || own >= targets_[i] || own == 0) continue;
      wager(own, *heaviest, targets_[i], draws);
      if (own > *heaviest) heaviest = &own;
    }
  }
}

void Visitor::thin_pool(const Occasion& occasion, Draws& draws) {
  const Schedule::Visit& visit = occasion.visit;
  const auto is_thinned = [&](std::size_t i) {
    return visit.places[i] >= 0 && records_end_[i] <= occasion.index + 1;
  };
  slots_.clear();
  lineages_.clear();
  for (std::size_t i = 0; i < visit.places.size(); ++i) {
    for (int slot = pool_starts_[i]; slot < pool_starts_[i + 1] && is_thinned(i); ++slot) {
      slots_.push_back(slot);
      lineages_.push_back(visit.renews_all() ? 0 : pool_origins_[slot]);
    }
  }
  values_.resize(slots_.size() + vector_size);
  pool_.strengths(slots_, question_.horizon(), values_.data());
  for (std::size_t i = 0, done = 0; i < visit.places.size(); ++i) {
    if (!is_thinned(i)) continue;
    const auto count = static_cast<std::size_t>(pool_starts_[i + 1] - pool_starts_[i]);
    thin({&probabilities_[pool_starts_[i]], count}, &values_[done], &lineages_[done],
         guide_.hot_spots[i].density, draws);
    done += count;
  }
}

const Findings& Visitor::inspect(const Occasion& occasion, Candidates& before, Condition& condition,
                                 Candidates& after, Draws& draws) {
  const Schedule::Visit& visit = occasion.visit;
  findings_.chance = 1;
  findings_.log_likelihood = findings_.repairs = 0;
  findings_.fits.clear();
  for (auto* list : {&pool_starts_, &sources_, &pool_origins_, &renewed_}) list->clear();
  for (std::vector<double>& column : fresh_images_) column.clear();
  probabilities_.clear();
  {
    const Lend lend(condition, before.cracks);
    const auto own = [&](std::size_t i) {
      return std::span(condition.probabilities)
          .subspan(before.starts[i], before.starts[i + 1] - before.starts[i]);
    };
    look(visit, occasion.lost, before, condition);
    for (std::size_t i = 0; i < visit.places.size(); ++i) make_sum_one(own(i));
    if (occasion.given != Given::nothing)
      assume(occasion.given, before, condition.probabilities, draws);
    for (std::size_t i = 0; i < visit.places.size() && findings_.is_possible(); ++i) {
      pool_starts_.push_back(static_cast<int>(sources_.size()));
      pool(occasion, static_cast<HotSpotIndex>(i), own(i), before, draws);
    }
    if (!findings_.is_possible()) return findings_;
    pool_starts_.push_back(static_cast<int>(sources_.size()));
    pool_.copy(before.cracks, sources_);
  }
  pool_.renew(renewed_, condition.past, fresh_images_, visit.renews_all());
  if (visit.renews()) thin_pool(occasion, draws);

  for (auto* list : {&slots_, &after.starts, &after.origins}) list->clear();
  condition.probabilities.clear();
  for (std::size_t i = 0; i < visit.places.size(); ++i) {
    after.starts.push_back(static_cast<int>(slots_.size()));
    for (int slot = pool_starts_[i]; slot < pool_starts_[i + 1]; ++slot) {
      if (probabilities_[slot] == 0) continue;
      slots_.push_back(slot);
      after.origins.push_back(pool_origins_[slot]);
      condition.probabilities.push_back(probabilities_[slot]);
    }
  }
  after.starts.push_back(static_cast<int>(slots_.size()));
  const Lend lend(condition, after.cracks);
  after.cracks.copy(pool_, slots_);
  return findings_;
}

}  // namespace crackfall::internal
