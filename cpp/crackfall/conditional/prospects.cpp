#include "crackfall/conditional/prospects.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "crackfall/conditional/trials.hpp"

namespace crackfall::internal {
namespace {

// What a set is taken to be worth before it is seen, as a share of all.
constexpr double prior_share = 0.02;
// A member is incidental if its loss makes collapse at most so many times as likely.
constexpr double incidental_ratio = 2.5;
// A set gets a factor of its own once it is seen so often, or holds such a share of the risk.
constexpr double least_sightings = 5;
constexpr double least_set_share = 1e-3;

// The usual prospect falls by at most this factor from one timing bin to the next, so that late
// breaks stay in play.
constexpr double steepest_fall = 5;

std::uint64_t with_records(std::size_t number, std::size_t records) {
  return (std::uint64_t{records} << 32) + number;
}

// Sums over steps.
struct Seen {
  double count = 0;
  double weight = 0;
  double worth = 0;
  double squares = 0;

  void add(double more_weight, double more_worth) {
    *this = {count + 1, weight + more_weight, worth + more_worth,
             squares + more_worth * more_worth};
  }
  // `total` is the worth of all steps.
  [[nodiscard]] double rate(double total) const {
    return std::max(worth, prior_share * total / (1 + count)) / weight;
  }
  // For a rate that is usually 1: a difference that noise explains is mostly taken back.
  [[nodiscard]] double factor(double total) const {
    const double effective = squares > 0 ? worth * worth / squares : 1;
    const double log_rate = std::log(rate(total));
    const double signal = log_rate * log_rate * effective;
    return std::exp(log_rate * signal / (signal + 4));
  }
};

// A step, with its weight and worth where the shared variables are harmful.
struct Weighed {
  const Step* step;
  double weight;
  double worth;
  std::uint64_t key = 0;
  std::uint64_t depth = 0;  // With the records.
};

// Paths are compared within a sample, so what counts is their worth where the shared variables are
// harmful. Samples with milder ones, and so with larger weights, count no more than those.
std::vector<double> weights_where_harmful(const Trials& trials) {
  double mean_log = 0;
  for (std::size_t i = 0; i < trials.traces.size(); ++i) {
    const double share = trials.weights[i] * trials.worth(trials.traces[i].steps[0]) / trials.total;
    if (share > 0) mean_log += share * std::log(trials.weights[i]);
  }
  std::vector<double> weights = trials.weights;
  for (double& weight : weights) weight = std::min(weight * std::exp(-mean_log), 2.0);
  return weights;
}

void drop_incidental(std::span<const Weighed> steps, double total,
                     std::vector<std::uint64_t>& keys) {
  std::map<std::pair<int, std::size_t>, Seen> members;  // By member and records passed.
  for (const Weighed& own : steps)
    members[{own.step->member, own.step->records}].add(own.weight, own.worth);
  std::map<int, bool> matters;
  for (const auto& [name, seen] : members) {
    if (name.first == Step::none) continue;
    const double anyway = members.at({Step::none, name.second}).rate(total);
    matters[name.first] |= seen.rate(total) > incidental_ratio * anyway;
  }
  for (const auto& [member, does] : matters) keys[member] = does ? keys[member] : 0;
}

// `seen` is laid out as the result. An earlier break leaves more time for the rest.
Usual usual_from(const std::array<Seen, timing_bins + 1>& seen, double total) {
  Seen standing;
  Usual usual{};
  for (std::size_t bin = 0; bin < timing_bins; ++bin) {
    standing = {standing.count + seen[bin].count, standing.weight + seen[bin].weight};
    usual[bin] = std::max(bin > 0 ? usual[bin - 1] : 0,
                          seen[bin].weight > 0 ? seen[bin].worth / seen[bin].weight : 0);
  }
  double& earliest = usual[timing_bins - 1];
  earliest = std::max(earliest, standing.weight > 0 ? std::min(standing.rate(total), 1.0) : 1);
  for (std::size_t bin = timing_bins - 1; bin-- > 0;)
    usual[bin] = std::max(usual[bin], usual[bin + 1] / steepest_fall);
  usual.back() = seen.back().worth / (seen.back().weight + standing.weight);
  return usual;
}

}  // namespace

Prospects Prospects::unknown(std::size_t members) {
  Prospects prospects;
  for (std::size_t i = 0; i < members; ++i)
    prospects.keys.push_back(member_hash(static_cast<int>(i)));
  return prospects;
}

void Prospects::fit(const Trials& trials) {
  std::vector<Weighed> steps;
  const std::vector<double> weights = weights_where_harmful(trials);
  double total = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    total += weights[i] * trials.worth(trials.traces[i].steps[0]);
    for (const Step& step : trials.traces[i].steps) {
      if (weights[i] * step.weight > 0)
        steps.push_back({&step, weights[i] * step.weight, weights[i] * trials.worth(step)});
    }
  }
  *this = unknown(keys.size());
  drop_incidental(steps, total, keys);

  std::map<std::uint64_t, std::array<Seen, timing_bins + 1>> depths;
  for (Weighed& own : steps) {
    const Step& step = *own.step;
    Prospect path = of(step.lost, step.records);
    if (step.member != Step::none) path = after(path, step.member, step.records);
    own.key = path.key;
    own.depth = with_records(path.depth, step.records);
    depths[own.depth][step.timing_bin].add(own.weight, own.worth);
  }
  for (const auto& [depth, seen] : depths) by_depth[depth] = usual_from(seen, total);

  std::map<std::uint64_t, Seen> members;
  std::map<std::uint64_t, std::array<Seen, 3>> seen_sets;  // Against the usual; standing; fallen.
  for (const Weighed& own : steps) {
    const Step& step = *own.step;
    auto& [relative, standing, fallen] = seen_sets[own.key];
    (step.timing_bin == Step::fatal ? fallen : standing).add(own.weight, own.worth);
    if (step.timing_bin == Step::fatal) continue;
    const double expected = own.weight * by_depth[own.depth][step.timing_bin];
    relative.add(expected, own.worth);
    if (step.member != Step::none)
      members[with_records(step.member, step.records)].add(expected, own.worth);
  }
  for (const auto& [member, seen] : members) member_factors[member] = seen.factor(total);
  for (const auto& [key, seen] : seen_sets) {
    const auto& [relative, standing, fallen] = seen;
    if (standing.count < least_sightings && standing.worth + fallen.worth < least_set_share * total)
      continue;
    sets[key] = {relative.weight > 0 ? relative.factor(total) : 1,
                 fallen.worth / (fallen.weight + standing.weight)};
  }
}

Prospect Prospects::of(std::span<const int> sequence, std::size_t records) const {
  Prospect prospect{.key = records, .factor = 1};
  if (const auto usual = by_depth.find(with_records(0, records)); usual != by_depth.end())
    prospect.usual = &usual->second;
  for (const int member : sequence) prospect = after(prospect, member, records);
  return prospect;
}

// A loss seldom makes collapse less likely, which serves for a set that was not seen.
Prospect Prospects::after(Prospect prospect, int member, std::size_t records) const {
  prospect.fatal = 0;
  if (keys[member] == 0) return prospect;
  const auto usual = by_depth.find(with_records(++prospect.depth, records));
  if (usual != by_depth.end()) prospect.usual = &usual->second;
  if (const auto set = sets.find(prospect.key += keys[member]); set != sets.end()) {
    prospect.factor = set->second[0];
    prospect.fatal = set->second[1];
    return prospect;
  }
  const auto own = member_factors.find(with_records(member, records));
  prospect.factor = std::max(prospect.factor, own == member_factors.end() ? infinity : own->second);
  if (prospect.usual != nullptr)
    prospect.fatal = std::min(prospect.factor, 1.0) * prospect.usual->back();
  return prospect;
}

}  // namespace crackfall::internal
