#include "crackfall/conditional/visitor.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/cascade/records.hpp"

namespace crackfall::internal {
namespace {

// Each candidate gets its own lattice of fresh sizes, so a coarse one is enough.
constexpr double most_fresh_density = 1;
// A lattice's step of one standard deviation spans a factor of about exp(3) in probability.
constexpr double folds_a_deviation = 3;

double sum_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

}  // namespace

Visitor::Visitor(const Question& question, const Guide& guide)
    : question_(question),
      guide_(guide),
      variables_(question.simulator->variables()),
      pool_(variables_, question.simulator->states()) {
  const std::vector<Schedule::Visit>& visits = question.schedule->visits();
  for (std::size_t i = 0; i < variables_.hot_spots().size() && !visits.empty(); ++i) {
    std::size_t& end = records_end_.emplace_back();
    for (std::size_t v = 0; v < visits.size(); ++v) {
      if (visits[v].is_seen[i] != 0 && !visits[v].is_planned()) end = v + 1;
    }
    const Group& group = variables_.groups()[variables_.hot_spots()[i].group];
    std::vector<std::size_t> fields;
    const LawTraits& traits = group.law->traits;
    if (group.marginals[field::renewed].is_random()) fields.push_back(field::renewed);
    if (traits.size_field && group.marginals[*traits.size_field].is_random())
      fields.push_back(*traits.size_field);
    Point weaker{};
    if (!fields.empty()) weaker[fields[0]] = traits.is_resistance ? -1 : 1;
    const auto lattice = [&](double density) {
      return Lattice(fields, {&weaker, 1}, density, false);
    };
    const double usual = std::min(guide.hot_spots[i].density, most_fresh_density);
    fresh_.push_back(
        {lattice(usual), lattice(std::max(usual, guide.hot_spots[i].record_density / 16))});
  }
}

void Visitor::start(const Split& split, std::span<const double> shared) {
  kept_images_.clear();
  for (const Group& group : variables_.groups())
    kept_images_.push_back(split.kept_image(group, shared));
}

// Fills in `factors_` for the listed hot spots that are whole, and for a record their `strengths_`.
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
  if (visit.is_planned()) return;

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

// A lineage is the candidates that differ only in what a repair renews. Its repaired part is
// renewed as one. Returns the probability of all those parts.
double Visitor::split(HotSpotIndex hot_spot, std::span<const double> probabilities,
                      bool is_all_renewed, bool has_later_record, const Candidates& before,
                      Draws& draws) {
  const int first = before.starts[number(hot_spot)];
  const int end = first + static_cast<int>(probabilities.size());
  double repaired = 0;
  double all_repaired = 0;
  const std::size_t group = variables_.hot_spot(hot_spot).group;
  const double fresh_weight =
      std::sqrt(1 - variables_.kept_correlation(variables_.groups()[group]));
  const std::size_t size_field =
      variables_.groups()[group].law->traits.size_field.value_or(field::renewed);
  for (int slot = first; slot < end; ++slot) {
    const double probability = probabilities[slot - first];
    const double missed = is_all_renewed ? 0 : probability * factors_[slot];
    if (missed > 0) {
      sources_.push_back(slot);
      probabilities_.push_back(missed);
    }
    repaired += probability - missed;
    if (repaired == 0 || (slot + 1 < end && before.origins[slot + 1] == before.origins[slot]))
      continue;

    // An unlikely lineage has used up part of the reach.
    const double reach =
        std::sqrt(std::max(guide_.reach * guide_.reach + 2 * fast_log(repaired), 0.0));
    fresh_points_.clear();
    fresh_[number(hot_spot)][has_later_record ? 1 : 0].draw(reach, draws, fresh_points_);
    for (std::size_t i = 0; i < fresh_points_.points.size(); ++i) {
      renewed_.push_back(static_cast<int>(sources_.size()));
      const Point& fresh = fresh_points_.points[i];
      fresh_images_.push_back(kept_images_[group] + fresh_weight * fresh[field::renewed]);
      fresh_size_images_.push_back(fresh[size_field]);
      sources_.push_back(slot);
      probabilities_.push_back(repaired * fresh_points_.probabilities[i]);
    }
    all_repaired += std::exchange(repaired, 0);
  }
  return all_repaired;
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

void Visitor::thin_pool(const Schedule::Visit& visit, std::size_t index, const Candidates& before,
                        Draws& draws) {
  const auto is_thinned = [&](std::size_t i) {
    return visit.places[i] >= 0 && records_end_[i] <= index + 1;
  };
  slots_.clear();
  lineages_.clear();
  for (std::size_t i = 0; i < visit.places.size(); ++i) {
    for (int slot = pool_starts_[i]; slot < pool_starts_[i + 1] && is_thinned(i); ++slot) {
      slots_.push_back(slot);
      lineages_.push_back(before.origins[sources_[slot]]);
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

const Findings& Visitor::inspect(std::size_t index, std::span<const int> lost, Candidates& before,
                                 Condition& condition, Candidates& after, Draws& draws) {
  const Schedule::Visit& visit = question_.schedule->visits()[index];
  findings_.log_likelihood = findings_.repairs = 0;
  findings_.fits.clear();
  for (auto* list : {&pool_starts_, &sources_, &renewed_}) list->clear();
  for (auto* list : {&probabilities_, &fresh_images_, &fresh_size_images_}) list->clear();
  {
    const Lend lend(condition, before.cracks);
    look(visit, lost, before, condition);
    for (std::size_t i = 0; i < visit.places.size(); ++i) {
      const auto hot_spot = static_cast<HotSpotIndex>(i);
      const int first = before.starts[i];
      const std::span own(&condition.probabilities[first], before.starts[i + 1] - first);
      const double total = sum_of(own);
      for (double& probability : own) probability /= total;
      pool_starts_.push_back(static_cast<int>(sources_.size()));

      const bool is_seen = visit.is_seen[i] != 0;
      const bool has_later_record = records_end_[i] > index + 1;
      if (is_seen && found_whole(visit.inspection)) {
        weigh(hot_spot, own, before, draws);
        if (findings_.log_likelihood == -infinity) return findings_;
        // The many candidates that the records needed have done their work.
        const Guide::ForHotSpot& guided = guide_.hot_spots[i];
        if (guided.record_density > 2 * guided.density && (!has_later_record || visit.renews())) {
          thin(own, &strengths_[first], nullptr, 2 * guided.density, draws);
        }
      }
      const CrackingHotSpot& described = variables_.hot_spot(hot_spot);
      const bool is_replaced =
          visit.places[i] >= 0 && std::ranges::binary_search(lost, described.member);
      if ((is_seen || is_replaced) && visit.renews()) {
        const double repaired = split(hot_spot, own, is_replaced || !visit.is_planned(),
                                      has_later_record, before, draws);
        findings_.repairs += is_replaced && !described.leads_member ? 0 : repaired;
        continue;
      }
      for (std::size_t k = 0; k < own.size(); ++k) {
        if (own[k] == 0) continue;
        sources_.push_back(first + static_cast<int>(k));
        probabilities_.push_back(own[k]);
      }
    }
    pool_starts_.push_back(static_cast<int>(sources_.size()));
    pool_.copy(before.cracks, sources_);
  }
  pool_.renew(renewed_, condition.past, fresh_images_.data(), fresh_size_images_.data());
  if (visit.renews()) thin_pool(visit, index, before, draws);

  for (auto* list : {&slots_, &after.starts, &after.origins}) list->clear();
  condition.probabilities.clear();
  for (std::size_t i = 0; i < visit.places.size(); ++i) {
    after.starts.push_back(static_cast<int>(slots_.size()));
    for (int slot = pool_starts_[i]; slot < pool_starts_[i + 1]; ++slot) {
      if (probabilities_[slot] == 0) continue;
      slots_.push_back(slot);
      after.origins.push_back(before.origins[sources_[slot]]);
      condition.probabilities.push_back(probabilities_[slot]);
    }
  }
  after.starts.push_back(static_cast<int>(slots_.size()));
  const Lend lend(condition, after.cracks);
  after.cracks.copy(pool_, slots_);
  return findings_;
}

}  // namespace crackfall::internal
