#include "crackfall/planning/renewal.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "crackfall/cascade/records.hpp"
#include "crackfall/runtime/interpolate.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

using Values = Particles::Values;
constexpr std::size_t count = Particles::count;
constexpr std::size_t across = Particles::across;

// Of the size. The particles are too few to tell a sharper measurement.
constexpr double least_size_error = 0.25;
constexpr double most_common_share = 0.9;
// Smaller numbers would be slow in single precision, and count for nothing.
constexpr float negligible = 1e-15F;

float dot(const Values& a, const Values& b) {
  float sum = 0;
  CRACKFALL_SIMD_REDUCE(+ : sum)
  for (std::size_t p = 0; p < count; ++p) sum += a[p] * b[p];
  return sum;
}

float flushed(float value) { return value < negligible ? 0 : value; }

Values broken_at(std::span<const Growing> edges, double age) {
  Values shares;
  for (std::size_t p = 0; p < count; ++p)
    shares[p] =
        Particles::broken_share(p, age * edges[p].damage_rate, age * edges[p + across].damage_rate);
  return shares;
}

std::vector<double> log_sizes_at(std::span<const Growing> edges, double age) {
  std::vector<double> sizes;
  sizes.reserve(edges.size());
  for (const Growing& edge : edges) sizes.push_back(interpolate(edge.ages, edge.log_sizes, age));
  return sizes;
}

Values between(std::span<const double> at_edges) {
  Values means;
  for (std::size_t p = 0; p < count; ++p)
    means[p] = flushed(static_cast<float>((at_edges[p] + at_edges[p + across]) / 2));
  return means;
}

}  // namespace

Calendar::Calendar(std::vector<double> own_edges, std::vector<Pod> own_pods, const Repair& rule)
    : edges(std::move(own_edges)), pods(std::move(own_pods)), repair(rule) {
  require(
      edges.size() > 1 && std::ranges::adjacent_find(edges, std::greater_equal{}) == edges.end(),
      "a calendar's times must rise");
  const double longest = std::max(edges.back() / step(), 8.0);
  for (std::size_t u = 1; u < lags; ++u) {
    const double share = static_cast<double>(u - 1) / (lags - 2);
    lag_steps[u] = static_cast<float>(0.5 * std::pow(2 * longest, share));
  }
}

double Calendar::step() const { return edges[(steps() + 1) / 2] - edges[(steps() - 1) / 2]; }

Renewal::Renewal(const Simulator& simulator, const Schedule& records, const Calendar& calendar,
                 HotSpotIndex hot_spot, bool with_sizes)
    : simulator_(simulator),
      calendar_(calendar),
      hot_spot_(hot_spot),
      with_sizes_(with_sizes),
      particles_(simulator, hot_spot, calendar.edges.back(), calendar.repair.renews_all),
      first_(life_from(0)),
      fresh_(simulator.states().timeline().is_steady() ? first_ : life_from(calendar.edges[0])),
      start_(cohort_of(first_, 0, particles_.lineages)) {
  for (const Schedule::Visit& record : records.visits()) {
    if (record.place(hot_spot) >= 0) apply(record);
  }
  for (std::size_t t = 0; t <= calendar.steps(); ++t) {
    first_.ages.push_back(is_broken_ ? infinity : calendar.edges[t] - first_.birth);
    fresh_.ages.push_back(static_cast<double>(t) * calendar.step());
  }
  tabulate(first_);
  tabulate(fresh_);
}

Renewal::Life Renewal::life_from(double birth) const {
  return {.birth = birth,
          .edges = particles_.grow(simulator_.states().intact(), birth, with_sizes_)};
}

Renewal::Cohort Renewal::cohort_of(const Life& life, std::size_t step,
                                   std::vector<double> lineages) const {
  Cohort cohort{&life, step, std::move(lineages), {}, {}};
  cohort.unrepaired.fill(1);
  for (std::size_t k = 0; k < cohort.lineages.size(); ++k) {
    const float mass = flushed(static_cast<float>(cohort.lineages[k]));
    for (std::size_t p = 0; p < count; ++p)
      cohort.masses[p] += mass * particles_.given_lineage[k][p];
  }
  for (float& mass : cohort.masses) mass = flushed(mass);
  return cohort;
}

// Adds to `sums` the probability, by lineage, of these shares of a cohort's particles.
void Renewal::add_lineages(const Cohort& cohort, const Values& shares,
                           std::span<double> sums) const {
  for (std::size_t k = 0; k < sums.size(); ++k)
    sums[k] += cohort.lineages[k] * dot(particles_.given_lineage[k], shares);
}

// Bayes' rule. A record that no particle can explain leaves their probabilities as they were.
void Renewal::apply(const Schedule::Visit& record) {
  Inspection said = record.inspection;
  said.error = std::max(said.error, least_size_error * said.size);
  const double age = is_broken_ ? infinity : said.time - first_.birth;
  const Values broken = broken_at(first_.edges, age);
  const bool is_seen = record.is_seen[number(hot_spot_)] != 0;
  const bool says_broken = said.result == Inspection::Result::broken;
  const bool is_the_break = says_broken && simulator_.variables().hot_spot(hot_spot_).leads_member;

  Cohort given = start_;
  if (found_whole(said)) given.gone = broken;
  std::vector<double> likelihoods(count + across, 1);
  if (found_whole(said) && is_seen && with_sizes_)
    size_likelihoods(said, log_sizes_at(first_.edges, age), likelihoods);
  Values shares = between(likelihoods);
  for (std::size_t p = 0; p < count; ++p) {
    given.unrepaired[p] *= is_the_break ? broken[p] - given.gone[p] : shares[p];
    if (is_the_break) given.gone[p] = 0;
    shares[p] = given.unrepaired[p] * (1 - given.gone[p]);
  }
  std::vector<double> lineages(start_.lineages.size());
  add_lineages(given, shares, lineages);
  const double total = std::accumulate(lineages.begin(), lineages.end(), 0.0);
  if (total > negligible) {
    for (double& lineage : lineages) lineage /= total;
    for (float& share : given.unrepaired) share = static_cast<float>(share / total);
    start_ = std::move(given);
  } else {
    lineages = start_.lineages;
  }
  is_broken_ = is_broken_ || is_the_break;
  if (!record.renews() || !(is_seen || says_broken || is_broken_)) return;
  is_broken_ = false;
  first_ = life_from(said.time);
  start_ = cohort_of(first_, 0, std::move(lineages));
}

void Renewal::tabulate(Life& life) const {
  life.left.resize(calendar_.pods.size());
  const double least = calendar_.repair.least_log_size();
  for (const double age : life.ages) {
    life.broken.push_back(broken_at(life.edges, age));
    const std::vector<double> sizes = log_sizes_at(life.edges, age);
    for (std::size_t method = 0; method < calendar_.pods.size(); ++method) {
      std::vector<double> left = sizes;
      calendar_.pods[method].miss_probabilities(left);
      for (std::size_t i = 0; i < left.size(); ++i) {
        if (sizes[i] < least || !with_sizes_) left[i] = 1;
      }
      life.left[method].push_back(between(left));
    }
  }
}

double Renewal::breaking_weakness() const {
  double total = 0;
  double sum = 0;
  for (std::size_t p = 0; p < count; ++p) {
    const double mass = start_.masses[p] * start_.unrepaired[p] * first_.broken.back()[p];
    total += mass;
    sum += mass * Particles::weakness(p / across);
  }
  return total > 0 ? sum / total : 0;
}

// A crack spends its life at the rate of the intact structure, but for the lag.
std::size_t Renewal::expose(const DamageState& state, double weakness) {
  const std::vector<Growing> exposed = particles_.grow(state, calendar_.edges[0], false);
  const auto gain = [&](std::size_t i) {
    return std::max(exposed[i].damage_rate - fresh_.edges[i].damage_rate, 0.0) * calendar_.step();
  };
  for (Life* life : {&first_, &fresh_}) {
    std::vector<ByCell>& table = life->exposed.emplace_back(life->ages.size());
    for (std::size_t t = 0; t < table.size(); ++t) {
      for (std::size_t p = 0; p < count; ++p) {
        const auto spent = [&](std::size_t i, std::size_t u) {
          return life->ages[t] * life->edges[i].damage_rate + calendar_.lag_steps[u] * gain(i);
        };
        for (std::size_t u = 0; u < Calendar::lags; ++u) {
          table[t][p / across][u] += Particles::share_of_cell(p) *
                                     Particles::broken_share(p, spent(p, u), spent(p + across, u));
        }
      }
    }
  }
  // The density of its own weakness given the other's, over that without.
  const double rho = std::min(particles_.common_share, most_common_share);
  std::array<float, Particles::cells>& tilt = tilts_.emplace_back();
  for (std::size_t cell = 0; cell < tilt.size(); ++cell) {
    const double own = Particles::weakness(cell);
    const double off = std::pow(own - rho * weakness, 2) / (1 - rho * rho);
    tilt[cell] =
        flushed(static_cast<float>(std::exp((own * own - off) / 2) / std::sqrt(1 - rho * rho)));
  }
  return tilts_.size() - 1;
}

// What a cohort adds to the steps from one visit up to the next.
void Renewal::add_interval(const Cohort& cohort, std::size_t from, std::size_t to,
                           Course& course) const {
  const Life& life = *cohort.life;
  const std::size_t born = cohort.first_step;
  Values masses;
  for (std::size_t p = 0; p < count; ++p)
    masses[p] = flushed(cohort.masses[p] * cohort.unrepaired[p]);
  for (std::size_t t = from; t < to; ++t) {
    Values breaking;
    for (std::size_t p = 0; p < count; ++p)
      breaking[p] = life.broken[t + 1 - born][p] - life.broken[t - born][p];
    course.breaks[t] += dot(masses, breaking);
  }
  for (std::size_t e = 0; e < tilts_.size(); ++e) {
    std::array<float, Particles::cells> weights{};
    std::array<float, Particles::cells> gone{};
    for (std::size_t p = 0; p < count; ++p) {
      weights[p / across] += masses[p] * tilts_[e][p / across];
      gone[p / across] += Particles::share_of_cell(p) * cohort.gone[p];
    }
    for (std::size_t t = from; t <= to; ++t) {
      Calendar::ByLag sums{};
      const ByCell& table = life.exposed[e][t - born];
      for (std::size_t cell = 0; cell < Particles::cells; ++cell) {
        CRACKFALL_SIMD
        for (std::size_t u = 0; u < Calendar::lags; ++u)
          sums[u] += weights[cell] * (table[cell][u] - gone[cell]);
      }
      for (std::size_t u = 0; u < Calendar::lags; ++u) {
        if (t < to) course.exposed[e].at_start[t][u] += sums[u];
        if (t > from) course.exposed[e].at_end[t - 1][u] += sums[u];
      }
    }
  }
}

Course Renewal::follow(std::span<const std::uint8_t> methods) const {
  const std::size_t steps = calendar_.steps();
  const std::vector<Calendar::ByLag> blank(steps);
  Course course{.breaks = std::vector<double>(steps),
                .repairs = std::vector<double>(steps),
                .methods = {methods.begin(), methods.end()},
                .exposed = std::vector<Course::Exposed>(tilts_.size(), {blank, blank})};
  for (std::size_t p = 0; p < count; ++p) {
    course.broken_at_start +=
        start_.masses[p] * start_.unrepaired[p] * (first_.broken[0][p] - start_.gone[p]);
  }
  std::vector<Cohort> cohorts{start_};
  const auto visit = [&](std::size_t t) {
    std::vector<double> born(start_.lineages.size());
    for (Cohort& cohort : cohorts) {
      const Values& broken = cohort.life->broken[t - cohort.first_step];
      const Values& left = cohort.life->left[methods[t] - 1][t - cohort.first_step];
      Values renewed;
      for (std::size_t p = 0; p < count; ++p) {
        renewed[p] = flushed(cohort.unrepaired[p] *
                             (broken[p] - cohort.gone[p] + (1 - broken[p]) * (1 - left[p])));
        cohort.unrepaired[p] = broken[p] < 1 ? flushed(cohort.unrepaired[p] * left[p]) : 0;
      }
      cohort.gone = broken;
      add_lineages(cohort, renewed, born);
    }
    course.repairs[t] = std::accumulate(born.begin(), born.end(), 0.0);
    cohorts.push_back(cohort_of(fresh_, t, std::move(born)));
  };
  vectorised([&] {
    for (std::size_t from = 0, to = 1; from < steps; from = to++) {
      while (to < steps && methods[to] == 0) ++to;
      if (methods[from] != 0) visit(from);
      for (const Cohort& cohort : cohorts) add_interval(cohort, from, to, course);
    }
  });
  return course;
}

}  // namespace crackfall::internal
