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

std::uint64_t member_key(int member, std::size_t records) {
  return (std::uint64_t{records} << 32) + static_cast<std::uint64_t>(member);
}

double found_in(const std::unordered_map<std::uint64_t, double>& known, std::uint64_t key,
                double otherwise) {
  const auto found = known.find(key);
  return found == known.end() ? otherwise : found->second;
}

// Sums over steps.
struct Seen {
  double count = 0;
  double weight = 0;
  double worth = 0;

  void add(const Seen& step) {
    *this = {count + step.count, weight + step.weight, worth + step.worth};
  }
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

}  // namespace

Prospects Prospects::unknown(std::size_t members) {
  Prospects prospects;
  for (std::size_t i = 0; i < members; ++i)
    prospects.keys.push_back(member_hash(static_cast<int>(i)));
  return prospects;
}

void Prospects::fit(const Trials& trials) {
  std::vector<std::pair<const Step*, Seen>> steps;
  const std::vector<double> weights = weights_where_harmful(trials);
  double total = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    total += weights[i] * trials.worth(trials.traces[i].steps[0]);
    for (const Step& step : trials.traces[i].steps) {
      const Seen seen{1, weights[i] * step.weight, weights[i] * trials.worth(step)};
      if (seen.weight > 0) steps.emplace_back(&step, seen);
    }
  }
  const auto prospect = [&](const Seen& seen) {
    const double hoped = prior_share * total / (1 + seen.count) / seen.weight;
    return std::max(seen.worth / seen.weight, std::min(hoped, 1.0));
  };

  std::map<std::pair<int, std::size_t>, Seen> members;  // By member and records passed.
  for (const auto& [step, seen] : steps) members[{step->member, step->records}].add(seen);
  *this = unknown(keys.size());
  std::map<int, bool> matters;
  for (const auto& [name, seen] : members) {
    const auto [member, records] = name;
    if (member == Step::none) continue;
    const double own = of_members[member_key(member, records)] = prospect(seen);
    matters[member] |= own > incidental_ratio * prospect(members.at({Step::none, records}));
  }
  for (const auto& [member, does] : matters) keys[member] = does ? keys[member] : 0;

  std::erase_if(steps, [&](const auto& entry) {
    return entry.first->member != Step::none && keys[entry.first->member] == 0;
  });
  const auto set_of = [&](const Step& step) {
    return key_of(step.lost, step.records) + (step.member == Step::none ? 0 : keys[step.member]);
  };
  std::map<std::uint64_t, Seen> sets;
  for (const auto& [step, seen] : steps) sets[set_of(*step)].add(seen);
  for (const auto& [key, seen] : sets) {
    if (seen.count >= 5 || seen.worth > 1e-3 * total) of_sets[key] = prospect(seen);
  }

  std::array<Seen, timing_bins> bins{};
  for (const auto& [step, seen] : steps) {
    if (step->timing_bin == Step::none) continue;
    bins[step->timing_bin].add({1, seen.weight * prospect(sets[set_of(*step)]), seen.worth});
  }
  // An earlier break leaves more time for the rest. The floor keeps late ones in play.
  double factor = 0.1;
  for (std::size_t bin = 0; bin < timing_bins; ++bin) {
    if (bins[bin].weight > 0)
      factor = std::clamp(bins[bin].worth / bins[bin].weight, factor, 30 * factor);
    timing[bin] = factor;
  }
}

std::uint64_t Prospects::key_of(std::span<const int> lost, std::size_t records) const {
  std::uint64_t key = records;
  for (const int member : lost) key += keys[member];
  return key;
}

// A loss seldom makes collapse less likely, which serves for a set that was not seen.
double Prospects::after(double prospect, std::uint64_t key, int member, std::size_t records) const {
  if (keys[member] == 0) return prospect;
  const double alone = found_in(of_members, member_key(member, records), 1);
  return found_in(of_sets, key + keys[member], std::max(prospect, alone));
}

double Prospects::of(std::span<const int> sequence, std::size_t records) const {
  std::uint64_t key = records;
  double prospect = found_in(of_sets, key, 1);
  for (const int member : sequence) {
    prospect = after(prospect, key, member, records);
    key += keys[member];
  }
  return prospect;
}

}  // namespace crackfall::internal
