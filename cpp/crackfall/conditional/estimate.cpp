#include "crackfall/conditional/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "crackfall/conditional/pilot.hpp"

namespace crackfall::internal {
namespace {

// With fewer, the c.o.v. itself is too uncertain to stop on.
constexpr double least_effective_samples = 50;
// Of pf. Neither of these is in the c.o.v.
constexpr double most_beyond_reach = 0.02;
constexpr double least_unfollowed_limit = 0.01;
// The least upper limit that is ever given: the shared variables are not sampled further out.
constexpr double least_claim = 1e-12;
// From here, dividing by the mean weight takes away more scatter than it adds.
constexpr double common = 0.2;
// The factors by which a run grows between two checks. A rough estimate may ask for far too many
// samples, so a large demand is only half met.
constexpr double least_growth = 1.2;
constexpr double most_growth = 8;
constexpr double large_demand = 4;
constexpr double spare_growth = 1.05;  // So that the next check seldom just fails.
constexpr double most_unfollowed_growth = 1.5;
// Whatever the work of a sample, the limit on their number lies between these.
constexpr double least_sample_limit = 64;
constexpr double most_sample_limit = 1e10;

Value plain_mean(const Moments& own, double samples) {
  const double excess = std::max(own.squares - own.sum * own.sum / samples, 0.0);
  return {own.sum / samples,
          samples > 1 ? std::sqrt(excess / (samples * (samples - 1))) : infinity};
}

// The error is by the delta method.
Value ratio(const Moments& own, const Moments& evidence) {
  if (evidence.sum == 0) return {};
  const double mean = own.sum / evidence.sum;
  const double excess = own.squares - 2 * mean * own.with_evidence + mean * mean * evidence.squares;
  return {mean, std::sqrt(std::max(excess, 0.0)) / evidence.sum};
}

class Means {
 public:
  Means(const Question& question, const ConditionalSums& sums)
      : sums_(sums), has_records_(question.schedule->has_records()) {}

  // Parts of one `whole` are all scaled alike, so that they still add up to it.
  [[nodiscard]] Value of(const Moments& own, const Moments& whole) const {
    const auto samples = static_cast<double>(sums_.samples);
    const bool is_ratio = has_records_ || whole.sum > common * samples;
    return is_ratio ? ratio(own, sums_.moments.evidence) : plain_mean(own, samples);
  }

 private:
  const ConditionalSums& sums_;
  bool has_records_;
};

double effective(const Moments& moments) {
  return moments.squares > 0 ? moments.sum / moments.squares * moments.sum : 0;
}

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.precision(2);
  (out << ... << parts);
  return out.str();
}

std::string percent(double share) {
  return share < 0.095 ? text(100 * share, "%")
                       : text(std::lround(std::min(100 * share, 1e9)), "%");
}

// With commas between the thousands.
std::string grouped(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t place = digits.size(); place > 3;) digits.insert(place -= 3, 1, ',');
  return digits;
}

// One way in which a run can fall short, and the factor on its samples that should mend that.
struct Shortfall {
  double factor;
  std::string words;
};

std::vector<Shortfall> shortfalls(const Diagnostics& found, double cov) {
  return {
      {std::pow(found.cov / cov, 2),
       text("its c.o.v. is ", percent(found.cov), ", not ", percent(cov))},
      {std::max(least_effective_samples / found.effective_samples, 2 * found.largest_share / cov),
       text("a few samples carry the estimate, and the largest ", percent(found.largest_share),
            " of it, so pf may be further off than its interval says")},
      {static_cast<double>(found.least_samples) / static_cast<double>(found.samples),
       text("it takes ", grouped(found.least_samples),
            " samples to trust the c.o.v. on this model")},
      // This one falls far faster than the number of samples grows.
      {std::min(found.unfollowed / std::max(cov / 2, least_unfollowed_limit),
                most_unfollowed_growth),
       text("some members can break whose loss was never analysed, and they could add ",
            percent(found.unfollowed), " to pf")}};
}

}  // namespace

Quantities<Value> estimates(const Question& question, const ConditionalSums& sums) {
  Quantities<Value> found;
  const Model& model = question.simulator->model();
  found.reset(question.times.size(), step_count(model), counted_hot_spots(model));
  if (sums.samples == 0) return found;
  const Quantities<Moments>& moments = sums.moments;
  const Means means(question, sums);
  const auto of_collapse = [&](const Moments& own) {
    return means.of(own, moments.collapse.back());
  };
  const auto alone = [&](const Moments& own) { return means.of(own, own); };
  found.evidence = plain_mean(moments.evidence, static_cast<double>(sums.samples));
  found.repairs = ratio(moments.repairs, moments.evidence);
  found.repair_cost = ratio(moments.repair_cost, moments.evidence);
  found.follow_up_cost = ratio(moments.follow_up_cost, moments.evidence);
  std::ranges::transform(moments.collapse, found.collapse.begin(), of_collapse);
  std::ranges::transform(moments.collapse_steps, found.collapse_steps.begin(), of_collapse);
  std::ranges::transform(moments.starts, found.starts.begin(), of_collapse);
  std::ranges::transform(moments.takes_part, found.takes_part.begin(), of_collapse);
  std::ranges::transform(moments.hot_spot_starts, found.hot_spot_starts.begin(), of_collapse);
  std::ranges::transform(moments.hot_spot_takes_part, found.hot_spot_takes_part.begin(),
                         of_collapse);
  std::ranges::transform(moments.first_break, found.first_break.begin(), alone);
  std::ranges::transform(moments.broken, found.broken.begin(), alone);
  found.dropped = alone(moments.dropped);
  for (const auto& [members, own] : moments.sequences) found.sequences[members] = of_collapse(own);
  for (const auto& [members, own] : moments.prefixes) found.prefixes[members] = of_collapse(own);
  return found;
}

Diagnostics diagnose(const Question& question, const Guide& guide, const ConditionalSums& sums) {
  Diagnostics found{.samples = sums.samples,
                    .least_samples = least_samples(question, guide),
                    .cov = infinity,
                    .least_probability = normal_cdf(-guide.reach)};
  if (sums.samples == 0 || sums.moments.collapse.back().sum == 0) return found;
  const Moments& collapse = sums.moments.collapse.back();
  const Value pf = Means(question, sums).of(collapse, collapse);
  found.pf = std::min(pf.mean, 1.0);
  found.cov = pf.error / pf.mean;
  found.effective_samples = effective(collapse);
  if (question.schedule->has_records()) {
    found.effective_samples = std::min(found.effective_samples, effective(sums.moments.evidence));
  }
  found.largest_share = sums.largest / collapse.sum;
  found.beyond_reach =
      question.lives() * found.least_probability / (pf.mean * std::exp(guide.log_surprise));
  for (std::size_t member = 0; member < sums.followed.size(); ++member) {
    if (sums.followed[member] == 0)
      found.unfollowed += sums.moments.exposed[member].sum / collapse.sum;
  }
  return found;
}

std::array<double, 2> interval_of(const Quantities<Value>& found, const Diagnostics& diagnostics) {
  constexpr double deviations = 2;  // Student's 95% at the least number of effective samples.
  if (const double pf = found.collapse.back().mean; pf > 0) {
    // Weighted estimates are skewed, and closer to normal in their logarithm.
    const double factor =
        std::exp(deviations * std::sqrt(std::log1p(std::pow(diagnostics.cov, 2))));
    return {std::min(pf / factor, 1.0), std::min(pf * factor, 1.0)};
  }
  if (diagnostics.samples < diagnostics.least_samples) return {0, 1};
  return {0, std::min(least_claim + found.dropped.mean + deviations * found.dropped.error, 1.0)};
}

Convergence check_convergence(const Diagnostics& found, double cov, std::uint64_t most) {
  const std::string opening =
      text("Conditional sampling took ", grouped(found.samples),
           " samples, and allowed for cracks as rare as ", found.least_probability, ".");
  if (found.effective_samples == 0) {
    const std::uint64_t goal = std::min(found.least_samples, most);
    return {false, goal, goal, "No failure was seen. " + opening};
  }
  const Shortfall worst = std::ranges::max(shortfalls(found, cov), {}, &Shortfall::factor);
  if (worst.factor > 1) {
    const auto done = static_cast<double>(found.samples);
    const auto capped = [&](double factor) {
      return static_cast<std::uint64_t>(std::min(done * factor + 1, static_cast<double>(most)));
    };
    const double step = worst.factor > large_demand
                            ? std::min(worst.factor / 2, most_growth)
                            : std::max(spare_growth * worst.factor, least_growth);
    return {false, capped(step), capped(std::max(step, worst.factor)),
            text(opening, " It stopped too soon: ", worst.words, ".")};
  }
  if (found.beyond_reach > most_beyond_reach) {
    return {false, found.samples, found.samples,
            text(opening, " Still rarer ones could add ", percent(found.beyond_reach), " to pf.")};
  }
  return {true, found.samples, found.samples,
          text(opening, " The c.o.v. is ", percent(found.cov), ".")};
}

std::uint64_t most_samples(const Guide& guide, double cov) {
  return static_cast<std::uint64_t>(std::clamp(most_work(cov) / (guide.work + work::sample),
                                               least_sample_limit, most_sample_limit));
}

}  // namespace crackfall::internal
