// da/dN = C dK^m, with or without a threshold and a slow first stage.
//
// Without them it separates: the resistance is the crack integral over C. A crack whose C, m or a0
// is not positive does not grow.
#include <algorithm>
#include <cmath>

#include "crackfall/fatigue/laws.hpp"
#include "crackfall/probability/marginal.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

enum : std::size_t {
  C = field::coefficient,
  m = field::exponent,
  a0 = field::renewed,
  model_factor = field::stress_factor,
  threshold = field::first_own,
  slow_C,
  slow_m
};

class ParisLaw final : public DamageLaw {
 public:
  explicit ParisLaw(OwnDetails details)
      : DamageLaw({.has_power_rate = true}), details_(std::move(details)) {
    // The path of another law's detail only holds its place.
    for (const Detail* detail : details_) {
      paths_.push_back(detail != nullptr ? CrackPath(detail->geometry, detail->critical)
                                         : CrackPath({}, 1));
    }
  }

  [[nodiscard]] const char* name_of(std::size_t field) const override {
    static constexpr ByField<const char*> names{
        "C", "m", "a0", "model_factor", "threshold", "stage_a.C", "stage_a.m"};
    return names[field];
  }

  [[nodiscard]] Material material(std::size_t index) const override {
    const Detail& detail = *details_[index];
    const StageA stage = detail.stage_a.value_or(StageA{constant(0), constant(1)});
    return {{detail.C, detail.m, detail.a0, detail.model_factor.value_or(constant(1)),
             detail.threshold.value_or(constant(0)), stage.C, stage.m},
            detail.tie,
            detail.tie_correlation};
  }

  [[nodiscard]] bool is_separable(std::size_t detail) const override {
    return !details_[detail]->threshold && !details_[detail]->stage_a;
  }

  [[nodiscard]] std::size_t fields_in_use(std::size_t detail) const override {
    return is_separable(detail) ? field::first_own : field::count;
  }

  [[nodiscard]] double unit_resistance(std::size_t detail, double log_value,
                                       double exponent) const override {
    return paths_[detail].integral(log_value, exponent);
  }

  [[nodiscard]] double critical_size(std::size_t detail) const override {
    return paths_[detail].critical_x();
  }

  void start(CrackTable& table, std::span<const int> slots, double* sizes,
             double* resistances) const override {
    for (std::size_t i = 0; i < slots.size(); ++i) sizes[i] = table.values[a0][slots[i]];
    map_in_place({sizes, whole_vectors(slots.size())},
                 [](double size) { return fast_log(larger(0.0, size)); });
    integrals(table, slots, sizes, m, resistances);
    for (std::size_t i = 0; i < slots.size(); ++i) {
      resistances[i] = grows(table, slots[i]) && sizes[i] != -infinity
                           ? resistances[i] / table.values[C][slots[i]]
                           : infinity;
    }
  }

  void locate(CrackTable& table, std::span<const int> slots, const double* resistances,
              double* sizes) const override {
    gather_paths(table, slots, m);
    auto& [left, exponents, critical, found] = table.scratch;
    for (std::size_t i = 0; i < slots.size(); ++i) {
      left[i] = larger(0.0, resistances[i]) * table.values[C][slots[i]];
    }
    vectorised([integral = left.data(), exponent = exponents.data(), end = critical.data(),
                log_k = found.data(), count = whole_vectors(slots.size())] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < count; ++i) {
        log_k[i] = constant_factor_position(integral[i], end[i], log_k[i], exponent[i]);
      }
    });
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const std::size_t detail = table.details[slots[i]];
      if (resistances[i] == infinity || !is_separable(detail)) continue;
      const CrackPath& path = paths_[detail];
      sizes[i] = std::max(sizes[i], path.has_constant_factor()
                                        ? found[i]
                                        : path.position(left[i], exponents[i], sizes[i]));
    }
  }

  void rates(const CrackTable& table, std::size_t slot, std::span<const Cycling> cycles,
             double* out) const override {
    const double exponent = table.values[m][slot];
    for (const Cycling& own : cycles) {
      *out++ = own.load->per_time * own.load->moment(exponent) * std::exp(exponent * own.log_range);
    }
  }

  Growth grow(CrackTable& table, std::size_t slot, double size, std::span<const Cycling> cycles,
              double duration, bool locate) const override {
    const CrackPath& path = paths_[table.details[slot]];
    const auto value = [&](std::size_t field) { return table.values[field][slot]; };
    if (is_below(value(threshold), path, size, cycles)) return {size, infinity};
    table.growth.start({value(C), value(m), value(threshold),
                        value(slow_C) > 0 ? value(slow_C) : infinity, value(slow_m)});
    for (const auto& [load, log_range, share] : cycles) table.growth.add(*load, log_range, share);
    return table.growth.grow(path, size, duration, locate);
  }

  // The greatest of the strengths that each stage, and the threshold, would give alone.
  void strengths(CrackTable& table, std::span<const int> slots, const double* sizes,
                 const double* resistances, double cycles, double* out) const override {
    const auto& values = table.values;
    for (std::size_t i = 0; i < slots.size(); ++i) out[i] = larger(resistances[i], 0.0) / cycles;
    map_in_place({out, whole_vectors(slots.size())}, [](double x) { return fast_log(x); });
    for (std::size_t i = 0; i < slots.size(); ++i) {
      out[i] = resistances[i] == infinity ? infinity : out[i] / values[m][slots[i]];
    }
    const auto is_staged = [&](int slot) { return !is_separable(table.details[slot]); };
    if (std::none_of(slots.begin(), slots.end(), is_staged)) return;

    double* slow = table.scratch[0].data();
    integrals(table, slots, sizes, slow_m, slow);
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const int slot = slots[i];
      const CrackPath& path = paths_[table.details[slot]];
      if (resistances[i] == infinity || !is_staged(slot)) continue;
      out[i] = fast_log(path.integral(sizes[i], values[m][slot]) / (values[C][slot] * cycles)) /
               values[m][slot];
      if (values[slow_C][slot] > 0) {
        out[i] = larger(out[i],
                        fast_log(slow[i] / (values[slow_C][slot] * cycles)) / values[slow_m][slot]);
      }
      if (values[threshold][slot] > 0 && sizes[i] < path.critical_x()) {
        out[i] = larger(out[i],
                        fast_log(values[threshold][slot]) - path.panel(sizes[i]).log_k(sizes[i]));
      }
    }
  }

 private:
  [[nodiscard]] bool grows(const CrackTable& table, std::size_t slot) const {
    const auto is_positive = [&](std::size_t field) { return !(table.values[field][slot] <= 0); };
    return is_positive(C) && is_positive(m) && is_positive(a0) &&
           (!details_[table.details[slot]]->stage_a ||
            (is_positive(slow_C) && is_positive(slow_m)));
  }

  // Most cracks under a threshold do not propagate, and that is far cheaper to see than to
  // integrate.
  static bool is_below(double least_intensity, const CrackPath& path, double size,
                       std::span<const Cycling> cycles) {
    if (least_intensity <= 0 || size >= path.critical_x()) return false;
    double log_range = -infinity;
    for (const Cycling& cycling : cycles) {
      if (cycling.load->is_weibull()) return false;
      log_range = larger(log_range, cycling.log_range + cycling.load->log_largest);
    }
    return std::log(least_intensity) - (log_range + path.panel(size).log_k(size)) > 1e-9;
  }

  // Leaves the exponents, the critical ln a and the critical ln k in scratch[1...3].
  void gather_paths(CrackTable& table, std::span<const int> slots, std::size_t exponent) const {
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const CrackPath& path = paths_[table.details[slots[i]]];
      table.scratch[1][i] = table.values[exponent][slots[i]];
      table.scratch[2][i] = path.critical_x();
      table.scratch[3][i] = path.critical_log_k();
    }
  }

  // The crack integrals from `sizes` on, with the field `exponent`.
  void integrals(CrackTable& table, std::span<const int> slots, const double* sizes,
                 std::size_t exponent, double* out) const {
    gather_paths(table, slots, exponent);
    vectorised([=, powers = table.scratch[1].data(), critical = table.scratch[2].data(),
                log_k = table.scratch[3].data(), count = whole_vectors(slots.size())] {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < count; ++i) {
        out[i] = constant_factor_integral(sizes[i], critical[i], log_k[i], powers[i]);
      }
    });
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const CrackPath& path = paths_[table.details[slots[i]]];
      if (path.has_constant_factor() || sizes[i] == -infinity) continue;
      out[i] = path.integral(sizes[i], table.scratch[1][i]);
    }
  }

  OwnDetails details_;
  std::vector<CrackPath> paths_;
};

void check(const Detail& detail) {
  check_crack(detail);
  check_variable(detail.C, "C");
  if (detail.threshold && detail.threshold->distribution != Distribution{}) {
    check_variable(*detail.threshold, "threshold");
  }
  if (detail.stage_a) {
    check_variable(detail.stage_a->C, "stage_a.C");
    check_variable(detail.stage_a->m, "stage_a.m");
  }
  if (detail.tie == Detail::Tie::none) return;
  require(
      Marginal(detail.C.distribution).is_random() && Marginal(detail.m.distribution).is_random(),
      "m is tied to C: both must be random");
  require(std::abs(detail.tie_correlation) <= 1, "the correlation of m with C is ",
          detail.tie_correlation, ": it must be from -1 to 1");
}

}  // namespace

LawKind paris_law() {
  return {[](const Detail&) { return true; }, check, make_law<ParisLaw>};
}

}  // namespace crackfall::internal
