#include "crackfall/conditional/pilot.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "crackfall/conditional/sums.hpp"
#include "crackfall/conditional/trials.hpp"
#include "crackfall/conditional/weak_directions.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// Candidates per standard deviation, for a hot spot that takes a large part in the risk.
constexpr double most_density = 5;
constexpr double most_record_density = 400;
// Relative, of the records' likelihood in one sample, over all hot spots.
constexpr double wanted_record_variance = 0.3;

// A hot spot that takes no part in the risk gets a density between these.
constexpr double least_idle_density = 0.36;
constexpr double most_idle_density = 0.7;
constexpr double idle_density_gain = 12;
// Before anything is known, all hot spots share this density, up to a limit for each.
constexpr double first_total_density = 60;
constexpr double most_first_density = 2;
constexpr double most_first_record_density = 100;
// More candidates are needed once less than this share of the life is left after the last record.
constexpr double narrow_span = 0.3;
constexpr double narrowest_span = 1e-3;

// The least samples of an estimate. Given records, pf is a ratio, which takes more to be free of
// bias. So do long sequences, and each shared variable that leaves its cracks little own scatter.
constexpr std::size_t samples_a_sweep = 48;
constexpr double least_plain_samples = 256;
constexpr double least_record_samples = 640;
constexpr double samples_a_break = 80;
constexpr double most_depth_samples = 1200;
constexpr std::uint64_t samples_a_dominant_variable = 2000;

// The pilot's rounds. The first is small: knowing no level yet, it follows every path to its end.
constexpr std::uint64_t first_round_size = 32;
constexpr std::uint64_t least_round_size = 96;
constexpr std::uint64_t round_size_a_dominant_variable = 750;
constexpr std::uint64_t most_round_size = 8192;
constexpr int last_round = 9;
constexpr int last_blank_round = 4;  // If nothing has collapsed.
// It ends once a round has so many effective samples, and the estimate would need no more than so
// many times the pilot's.
constexpr double least_effective_trials = 12;
constexpr double samples_a_trial = 12;

// Some tens of seconds of one core. It grows for a sharper c.o.v. than this one.
constexpr double usual_most_work = 5e9;
constexpr double sharp_cov = 0.01;

// In standard deviations. It grows by steps for as long as nothing collapses.
constexpr double first_reach = 8;
constexpr double least_reach = 4.5;
constexpr double reach_step = 4;
constexpr double most_reach = 24;
// The share of pf that may lie beyond the reach.
constexpr double unreached_share = 5e-4;

// For one that takes none. Among very many hot spots, the scatter of each counts for less.
double least_density(std::size_t hot_spots) {
  return std::clamp(idle_density_gain / std::sqrt(hot_spots + 1), least_idle_density,
                    most_idle_density);
}

// Hot spots of one detail that the same inspections list are of a kind, and learn from each other.
std::vector<std::size_t> kinds_of(const Question& question) {
  std::map<std::vector<std::size_t>, std::size_t> numbers;
  std::vector<std::size_t> kinds;
  for (const CrackingHotSpot& hot_spot : question.simulator->variables().hot_spots()) {
    std::vector<std::size_t> key{hot_spot.detail};
    for (const Schedule::Visit& visit : question.schedule->visits()) {
      key.push_back(visit.is_seen[kinds.size()] != 0 ? 1 : 0);
    }
    kinds.push_back(numbers.try_emplace(key, numbers.size()).first->second);
  }
  return kinds;
}

struct MeanPoint {
  Point sum{};
  double weights = 0;
  double squares = 0;

  void add(const Point& point, double weight) {
    for (std::size_t f = 0; f < field::count; ++f) sum[f] += weight * point[f];
    weights += weight;
    squares += weight * weight;
  }

  // Only if it is further from the known ones than its own noise explains.
  void add_to(std::vector<Point>& directions, std::size_t dimension) const {
    if (!(squares > 0)) return;
    Point mean = sum;
    for (double& coordinate : mean) coordinate /= weights;
    const double noise = static_cast<double>(dimension) * squares / (weights * weights);
    add_direction(directions, mean, std::sqrt(1 + 3 * noise));
  }
};

// Soon after a record, only the candidates that break in a narrow span of lives count.
double narrowness(const Question& question) {
  double last_record = 0;
  for (const Schedule::Visit& visit : question.schedule->visits()) {
    if (!visit.is_planned()) last_record = visit.inspection.time;
  }
  const double span = std::max(1 - last_record / question.horizon(), narrowest_span);
  return std::max(std::sqrt(narrow_span / span), 1.0);
}

// The plain mean of the candidates that mattered finds where the risk is. That by squared weights
// finds where the variance is, which is where candidates are too few.
void fit_hot_spots(const Question& question, const Split& split, const Trials& trials,
                   std::span<const std::vector<Point>> weak, Guide& guide) {
  const std::vector<std::size_t> kinds = kinds_of(question);
  std::vector<std::array<MeanPoint, 2>> means(kinds.size());
  std::vector<double> shares(kinds.size());
  for (std::size_t i = 0; i < trials.traces.size(); ++i) {
    for (const Step& step : trials.traces[i].steps) {
      if (step.hot_spot == Step::none) continue;
      const double share = trials.weights[i] * trials.worth(step) / trials.total;
      shares[step.hot_spot] += share;
      means[kinds[step.hot_spot]][0].add(step.point, share);
      means[kinds[step.hot_spot]][1].add(step.point, share * share);
    }
  }
  // The more hot spots there are, the less the candidates of a few add to a sample's cost. The root
  // leaves room for the error of a small share.
  const double gain = 2 * std::sqrt(shares.size() + 2);
  for (std::size_t i = 0; i < shares.size(); ++i) {
    Guide::ForHotSpot& guided = guide.hot_spots[i];
    const double share = trials.aims * shares[i];
    const double density = std::min(std::max(gain * share, 4 * std::sqrt(share)), most_density);
    guided.density = std::max(density * narrowness(question), least_density(shares.size()));
    guided.directions = weak[i];
    const std::size_t group = question.simulator->variables().hot_spots()[i].group;
    for (const MeanPoint& mean : means[kinds[i]])
      mean.add_to(guided.directions, split.own_fields(group).size());
  }
}

// Spreads candidates so that the variance of the likelihood is as wanted, at the least cost.
void fit_record_densities(const Trials& trials, std::size_t latest, Guide& guide) {
  std::vector<double> needs(trials.traces.back().record_variances.size());
  double total = 0;
  for (std::size_t i = latest; i < trials.traces.size(); ++i) {
    const double weight = std::sqrt(trials.weights[i]);
    total += weight;
    for (std::size_t k = 0; k < needs.size(); ++k)
      needs[k] += weight * trials.traces[i].record_variances[k];
  }
  if (total == 0) return;
  const auto density = [&](std::size_t k) {
    return std::max(guide.hot_spots[k].density, guide.hot_spots[k].record_density);
  };
  for (std::size_t k = 0; k < needs.size(); ++k)
    needs[k] = std::sqrt(needs[k] / total * density(k));
  const double gain = std::accumulate(needs.begin(), needs.end(), 0.0) / wanted_record_variance;
  for (std::size_t k = 0; k < needs.size(); ++k) {
    guide.hot_spots[k].record_density =
        std::min({gain * needs[k], 4 * density(k), most_record_density});
  }
}

void set_reach(double reach, Guide& guide) {
  guide.shared.reach = guide.reach = std::clamp(reach, least_reach, most_reach);
}

Guide first_guide(const Question& question, std::span<const std::vector<Point>> weak) {
  Guide guide{.prospects = Prospects::unknown(question.simulator->model().members.size())};
  set_reach(first_reach, guide);
  const double density = std::clamp(first_total_density / static_cast<double>(weak.size() + 1),
                                    least_density(weak.size()), most_first_density) *
                         narrowness(question);
  for (const std::vector<Point>& directions : weak)
    guide.hot_spots.push_back({directions, density, 0});
  // Few candidates explain a crack that was found, and fewer a sharp measurement of it.
  for (const Schedule::Visit& visit : question.schedule->visits()) {
    const Inspection& record = visit.inspection;
    const bool is_measured = record.result == Inspection::Result::measured;
    if (!is_measured && record.result != Inspection::Result::crack) continue;
    for (std::size_t i = 0; i < weak.size(); ++i) {
      double& own = guide.hot_spots[i].record_density;
      if (visit.is_seen[i] != 0)
        own = std::max(
            {own, most_density,
             is_measured ? std::min(record.size / record.error, most_first_record_density) : 0});
    }
  }
  return guide;
}

double mean_depth(const Trials& trials) {
  double depth = 0;
  for (std::size_t i = 0; i < trials.traces.size(); ++i) {
    for (const Step& step : trials.traces[i].steps) {
      if (step.member != Step::none) depth += trials.weights[i] * trials.worth(step) / trials.total;
    }
  }
  return depth;
}

double log_surprise(const Trials& trials) {
  double routine = 0;
  double total = 0;
  for (std::size_t i = 0; i < trials.traces.size(); ++i) {
    routine += trials.weights[i] * trials.traces[i].log_routine;
    total += trials.weights[i];
  }
  return total > 0 ? std::min(trials.log_evidence - routine / total, 0.0) : 0;
}

}  // namespace

std::uint64_t least_samples(const Question& question, const Guide& guide) {
  const double usual =
      question.schedule->has_records() ? least_record_samples : least_plain_samples;
  const auto swept = static_cast<double>(2 * samples_a_sweep * guide.shared.sweeps.size());
  return static_cast<std::uint64_t>(std::max(
             {usual, swept, std::min(samples_a_break * guide.depth, most_depth_samples)})) +
         samples_a_dominant_variable * Split(question.simulator->variables()).dominant_dimension();
}

double most_work(double cov) {
  return usual_most_work * std::max(1.0, std::pow(sharp_cov / cov, 2));
}

Guide fit_guide(const Question& question, double cov, std::uint64_t seed, std::uint64_t stream,
                const Execution& execution) {
  const Variables& variables = question.simulator->variables();
  const Split split(variables);
  const std::vector<std::vector<Point>> weak = weak_directions(question, split);
  Guide guide = first_guide(question, weak);
  guide.shared.sweeps = weak_shared_directions(question, split);
  Trials trials(question);

  const std::uint64_t usual = std::min<std::uint64_t>(
      least_round_size + round_size_a_dominant_variable * split.dominant_dimension(),
      most_round_size);
  std::uint64_t count = first_round_size;
  double spent = 0;
  for (int round = 0; count > 0; ++round) {
    const std::size_t latest = guide.pilot_samples;
    std::vector<SampleOutcome> traces =
        trace_samples(question, guide, {seed, stream, latest, count}, execution);
    guide.pilot_samples += count;
    guide.work = 0;
    for (const SampleOutcome& trace : traces) guide.work += trace.work / static_cast<double>(count);
    spent += guide.work * static_cast<double>(count);
    trials.add(guide.shared, std::move(traces));

    if (trials.total > 0) {
      fit_record_densities(trials, latest, guide);
      // One small round must not narrow the search for the others.
      if (round > 0) guide.shared.fit(trials.shared_points());
      guide.prospects.fit(trials);
      fit_hot_spots(question, split, trials, weak, guide);
      guide.log_evidence = trials.log_evidence;
      guide.depth = mean_depth(trials);
      guide.log_surprise = log_surprise(trials);
    }
    if (trials.level > 0) {
      const double unreached =
          unreached_share * trials.level * std::exp(guide.log_surprise) / question.lives();
      set_reach(std::max(-normal_quantile(std::min(unreached, 0.5)), round == 0 ? first_reach : 0),
                guide);
      guide.log_level = trials.log_evidence + std::log(trials.level);
    } else if (round > 0) {
      set_reach(guide.reach + reach_step, guide);
      for (Guide::ForHotSpot& guided : guide.hot_spots) {
        if (trials.total == 0)
          guided.record_density = std::min(4 * guided.record_density, most_record_density);
      }
    }

    const double effective = trials.effective_samples();
    const double variance = static_cast<double>(count) / effective - 1;
    const auto done = static_cast<double>(guide.pilot_samples);
    const bool is_fitted = round >= 2 && effective >= least_effective_trials &&
                           variance / (cov * cov) < samples_a_trial * done;
    const bool is_blank = round >= last_blank_round && trials.level == 0;
    // The second round sweeps finely enough to meet any region near its boundary.
    count = round == 0
                ? std::max<std::uint64_t>(usual, samples_a_sweep * guide.shared.sweeps.size())
            : round == 1 ? usual
                         : std::max(usual, guide.pilot_samples * 2 / 3);
    const bool is_spent = spent + guide.work * static_cast<double>(count) > most_work(cov) / 4;
    if (is_fitted || is_blank || round == last_round || (round >= 1 && is_spent)) count = 0;
  }
  require(trials.log_evidence > -infinity || question.schedule->has_findings(), "age is ",
          question.schedule->age(), ": no sample stood so long, so the model contradicts it");
  require(trials.log_evidence > -infinity,
          "inspection.records: no sample that stood until the last record could have given these "
          "results. The records contradict each other or the model, or are too unlikely to sample: "
          "check their times, members and results");
  return guide;
}

}  // namespace crackfall::internal
