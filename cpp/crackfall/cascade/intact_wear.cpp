#include "crackfall/cascade/intact_wear.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

constexpr double most_log_factor = 30;
// The screen matters most at a scale so many standard deviations high.
constexpr double usual_scale_image = 1.5;
constexpr int bisections = 56;  // They narrow that span to the precision of a double.

// Damage may jump with the factor, at a cut-off. So this is the least that is enough.
template <class ShareAt>
Fit least_factor(const ShareAt& share_at) {
  double low = -most_log_factor;
  double high = most_log_factor;
  for (int step = 0; step < bisections; ++step) {
    const double middle = (low + high) / 2;
    (share_at(std::exp(middle)) >= 1 ? high : low) = middle;
  }
  return {high < most_log_factor ? std::exp(high) : infinity, share_at(std::exp(high))};
}

// The sum of cycles * range^m.
double power_sum(std::span<const Cycling> cycles, double m) {
  double sum = 0;
  for (const auto& [load, log_range, share] : cycles) {
    sum += share * load->per_time * load->moment(m) * std::exp(m * log_range);
  }
  return sum;
}

LoadCycles counted_cycles(const CountedCycles& record) {
  const double total = std::accumulate(record.counts.begin(), record.counts.end(), 0.0);
  Spectrum spectrum{record.ranges, record.counts};
  for (double& share : spectrum.shares) share /= total;
  return {total / record.duration, spectrum};
}

}  // namespace

IntactWear::IntactWear(const Model& model, const Variables& variables, const DamageStates& states)
    : model_(model), variables_(variables), states_(states), cracks_(variables, states) {
  values_.fill(std::vector<double>(model.hot_spots.size()));
  for (const CrackingHotSpot& hot_spot : variables.hot_spots()) {
    const Group& group = variables.groups()[hot_spot.group];
    for (std::size_t f = 0; f < field::count; ++f) {
      const bool has_resistance_factors = group.law->traits.has_resistance_factors &&
                                          (f == field::coefficient || f == field::renewed);
      values_[f][hot_spot.place] = has_resistance_factors ? 1 : group.marginals[f].mean();
    }
  }
}

void IntactWear::activate(HotSpotIndex hot_spot, double factor) {
  Sample sample;
  for (std::size_t f = 0; f < field::count; ++f) sample.given[f] = values_[f].data();
  cracks_.start(factor, infinity);
  cracks_.activate({&hot_spot, 1}, sample);
  cracks_.load(states_.intact(), 0);
}

// A change that starts today has no part in what is known today.
std::span<const Cycling> IntactWear::present_cycles() {
  return cracks_.cycles_at(0, states_.intact(), std::nextafter(model_.age, 0.0));
}

double IntactWear::exponent(HotSpotIndex hot_spot) const {
  const Detail& own = detail(hot_spot);
  if (own.sn) return std::ranges::min(own.sn->branches, {}, &SnCurve::Branch::m).m;
  return own.m.distribution.mean;
}

double IntactWear::miner_sum(HotSpotIndex hot_spot, double time) {
  if (!detail(hot_spot).sn) return not_a_number;
  activate(hot_spot, 1);
  return cracks_.spent(0, {&states_.intact(), time}) / cracks_.progress().resistances[0];
}

double IntactWear::design_life(HotSpotIndex hot_spot) {
  if (!detail(hot_spot).sn) return not_a_number;
  activate(hot_spot, 1);
  return cracks_.time_to_break(0, {}, infinity);
}

double IntactWear::equivalent_range(HotSpotIndex hot_spot) {
  const double before_age = std::nextafter(model_.age, 0.0);
  const Stretch& stretch = states_.timeline().from(before_age).front();
  double cycles = 0;
  for (std::size_t load = 0; load < stretch.shares.size(); ++load) {
    cycles += stretch.shares[load] * states_.loads()[load].per_time;
  }
  cycles *= std::exp(stretch.rate * (before_age - stretch.start));
  activate(hot_spot, 1);
  const double m = exponent(hot_spot);
  return cycles > 0 ? std::pow(power_sum(present_cycles(), m) / cycles, 1 / m) : 0;
}

Fit IntactWear::fit(HotSpotIndex hot_spot) {
  const HotSpot& given = model_.hot_spots[variables_.hot_spot(hot_spot).place];
  if (given.design_life > 0) {
    return least_factor([&](double factor) {
      activate(hot_spot, factor);
      return cracks_.spent(0, {&states_.intact(), given.design_life}) /
             cracks_.progress().resistances[0];
    });
  }
  if (!given.measured) return {};

  const LoadCycles record = counted_cycles(*given.measured);
  const std::array recorded{Cycling{&record, 0}};
  activate(hot_spot, 1);
  const double wanted = detail(hot_spot).sn ? cracks_.rate_of(0, recorded) : 0;
  if (wanted > 0) {
    return least_factor([&](double factor) {
      activate(hot_spot, factor);
      return cracks_.rate_of(0, present_cycles()) / wanted;
    });
  }
  // A record that lies wholly under the cut-off does no damage, but still tells the stress.
  const double m = exponent(hot_spot);
  return {std::pow(power_sum(recorded, m) / power_sum(present_cycles(), m), 1 / m)};
}

std::vector<double> IntactWear::median_sizes(HotSpotIndex hot_spot, std::span<const double> times) {
  if (detail(hot_spot).critical == 0 || times.empty()) return {};
  const ByField<std::vector<double>> medians{{{0}, {0}, {0}, {0}, {0}, {0}, {0}}};
  cracks_.start(variables_.scale().at(0), times.back());
  cracks_.activate({&hot_spot, 1}, medians);
  cracks_.load(states_.intact(), 0);
  std::vector<Segment> past;
  std::vector<double> sizes;
  double now = 0;
  for (const double time : times) {
    past.push_back(segment_after(past, states_.intact(), time - std::exchange(now, time)));
    cracks_.spend(past.back().duration, 0);
    cracks_.log_sizes(std::array{0}, past, &sizes.emplace_back());
    sizes.back() = std::exp(sizes.back());
  }
  return sizes;
}

std::vector<double> miner_sums(const Model& model, const Variables& variables,
                               const DamageStates& states, double time) {
  IntactWear wear(model, variables, states);
  std::vector<double> sums(model.hot_spots.size());
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    sums[variables.hot_spots()[i].place] = wear.miner_sum(static_cast<HotSpotIndex>(i), time);
  }
  return sums;
}

std::vector<Fit> fit_to_stresses(Model& model, const StressSource& source) {
  std::vector<Fit> fits(model.hot_spots.size());
  if (std::ranges::none_of(model.details, [](const Detail& own) { return own.sn.has_value(); }) &&
      std::ranges::none_of(model.hot_spots,
                           [](const HotSpot& own) { return own.measured.has_value(); }))
    return fits;

  const Variables variables(model);
  const DamageStates states(model, variables, {}, source, Timeline(model, false), 0);
  IntactWear wear(model, variables, states);
  std::vector<double> highest(model.details.size());
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    const CrackingHotSpot& hot_spot = variables.hot_spot(index);
    const double factor = (fits[hot_spot.place] = wear.fit(index)).factor;
    require(std::isfinite(factor) && factor > 0, "hot spot '", model.hot_spots[hot_spot.place].id,
            "' has a design life or a measured record, but no load gives it a stress range that "
            "could be scaled to match");
    highest[hot_spot.detail] =
        std::max(highest[hot_spot.detail], factor * wear.equivalent_range(index));
  }
  for (std::size_t i = 0; i < fits.size(); ++i) model.hot_spots[i].scf *= fits[i].factor;
  for (std::size_t i = 0; i < highest.size(); ++i) {
    std::optional<SnCurve>& curve = model.details[i].sn;
    if (!curve || highest[i] == 0) continue;
    const double log_range =
        std::log10(highest[i] * std::abs(variables.scale().at(usual_scale_image)));
    std::ranges::stable_sort(curve->branches, std::greater{}, [&](const SnCurve::Branch& branch) {
      return branch.log_a - branch.m * log_range;
    });
  }
  return fits;
}

}  // namespace crackfall::internal
