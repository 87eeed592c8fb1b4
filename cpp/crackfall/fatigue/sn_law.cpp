// An S-N curve and Miner's rule. The resistance is sn_factor * miner, and the damage rate is the
// sum of cycles / N.
//
// Both are multiplied by the 10^log_a of the curve's first branch. That branch alone then gives the
// power law that bounds the rate, since N is the largest of all branches.
//
// A hot spot that has spent a share of its resistance has the crack that has spent the same share
// of Paris' integral. So it can be inspected, and its life still has the S-N distribution.
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>
#include <stdexcept>

#include "crackfall/fatigue/laws.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

enum : std::size_t {
  miner = field::coefficient,
  sn_factor = field::renewed,
  a0 = field::first_own,
  size_exponent
};

// From `start` in ln S, one cycle does the damage exp(m ln S + offset).
struct Piece {
  double start;
  double m;
  double offset;
};

// The least damage of all branches, from the cut-off up.
std::vector<Piece> pieces_of(const SnCurve& curve) {
  std::vector<Piece> lines;
  lines.reserve(curve.branches.size());
  for (const auto [log_a, m] : curve.branches) {
    lines.push_back({-infinity, m, std::numbers::ln10 * (curve.branches[0].log_a - log_a)});
  }
  std::ranges::sort(lines, std::greater{}, &Piece::m);
  const double log_cutoff = curve.cutoff > 0 ? std::log(curve.cutoff) : -infinity;
  std::vector<Piece> pieces;
  for (Piece line : lines) {
    for (line.start = log_cutoff; !pieces.empty(); pieces.pop_back(), line.start = log_cutoff) {
      line.start = (line.offset - pieces.back().offset) / (pieces.back().m - line.m);
      if (line.start > pieces.back().start) break;
    }
    pieces.push_back(line);
  }
  return pieces;
}

class Curve {
 public:
  explicit Curve(const SnCurve& curve)
      : pieces_(pieces_of(curve)),
        life_(std::pow(10, curve.branches[0].log_a)),
        log_limit_(curve.fatigue_limit > 0 ? std::log(curve.fatigue_limit) : -infinity) {}

  /// The resistance on the design curve.
  [[nodiscard]] double life() const { return life_; }

  [[nodiscard]] bool is_under_limit(std::span<const Cycling> cycles) const {
    return std::ranges::all_of(cycles, [&](const Cycling& own) {
      return !own.load->is_weibull() && own.log_range + own.load->log_largest < log_limit_;
    });
  }

  /// Of a cycle of the load, on average.
  [[nodiscard]] double damage(const LoadCycles& load, double log_range) const {
    if (load.is_weibull()) return weibull_damage(load.spectrum, log_range);
    if (load.has_spectrum()) return histogram_damage(load, log_range);
    double log_damage = -infinity;
    for (const Piece& piece : pieces_) {
      if (log_range >= piece.start) log_damage = piece.m * log_range + piece.offset;
    }
    return fast_exp(log_damage);
  }

 private:
  [[nodiscard]] double end_of(std::size_t piece) const {
    return piece + 1 < pieces_.size() ? pieces_[piece + 1].start : infinity;
  }

  [[nodiscard]] double histogram_damage(const LoadCycles& load, double log_range) const {
    return vectorised([&, log_range, bins = load.log_ranges.data(),
                       shares = load.spectrum.shares.data(), count = load.log_ranges.size()] {
      double sum = 0;
      for (std::size_t k = 0; k < pieces_.size(); ++k) {
        const Piece piece = pieces_[k];
        const double end = end_of(k);
        CRACKFALL_SIMD_REDUCE(+ : sum)
        for (std::size_t i = 0; i < count; ++i) {
          const double x = log_range + bins[i];
          const double own = shares[i] * fast_exp(piece.m * x + piece.offset);
          sum += x < piece.start ? 0 : x < end ? own : 0;
        }
      }
      return sum;
    });
  }

  [[nodiscard]] double weibull_damage(const Spectrum& spectrum, double log_range) const {
    const double log_scale = log_range + std::log(spectrum.weibull_scale);
    const auto reduced = [&](double x) {
      return std::exp(spectrum.weibull_shape * (x - log_scale));
    };
    double sum = 0;
    for (std::size_t k = 0; k < pieces_.size(); ++k) {
      const auto [start, m, offset] = pieces_[k];
      const double s = 1 + m / spectrum.weibull_shape;
      sum += std::exp(m * log_scale + offset) *
             partial_gamma(s, reduced(start), reduced(end_of(k)), std::tgamma(s));
    }
    return sum;
  }

  std::vector<Piece> pieces_;
  double life_;
  double log_limit_;
};

class SnLaw final : public DamageLaw {
 public:
  explicit SnLaw(OwnDetails details)
      : DamageLaw({.has_resistance_factors = true, .size_field = a0}),
        details_(std::move(details)) {
    for (std::size_t i = 0; i < details_.size(); ++i) {
      if (details_[i] == nullptr) continue;
      const Detail& detail = *details_[i];
      curves_.try_emplace(i, detail.sn.value_or(SnCurve{}));
      if (detail.critical > 0) paths_.try_emplace(i, detail.geometry, detail.critical);
    }
  }

  [[nodiscard]] const char* name_of(std::size_t field) const override {
    static constexpr ByField<const char*> names{"miner", "",  "sn_factor", "model_factor",
                                                "a0",    "m", ""};
    return names[field];
  }

  [[nodiscard]] Material material(std::size_t index) const override {
    const Detail& detail = *details_[index];
    const SnCurve curve = detail.sn.value_or(SnCurve{});
    const bool has_size = paths_.contains(index);
    return {{curve.miner, constant(curve.branches.at(0).m), curve.factor,
             detail.model_factor.value_or(constant(1)), has_size ? detail.a0 : constant(1),
             has_size ? detail.m : constant(1), constant(1)},
            Detail::Tie::none,
            0};
  }

  [[nodiscard]] bool is_separable(std::size_t) const override { return true; }
  [[nodiscard]] std::size_t fields_in_use(std::size_t detail) const override {
    return paths_.contains(detail) ? size_exponent + 1 : field::first_own;
  }

  [[nodiscard]] double unit_resistance(std::size_t detail, double log_value,
                                       double) const override {
    return curves_.at(detail).life() * std::exp(log_value);
  }

  [[nodiscard]] double critical_size(std::size_t detail) const override {
    return paths_.contains(detail) ? paths_.at(detail).critical_x() : 0;
  }

  void start(CrackTable& table, std::span<const int> slots, double* sizes,
             double* resistances) const override {
    for (std::size_t i = 0; i < slots.size(); ++i) {
      sizes[i] = -infinity;
      resistances[i] = whole_resistance(table, slots[i]);
    }
  }

  void locate(CrackTable& table, std::span<const int> slots, const double* resistances,
              double* sizes) const override {
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const auto found = paths_.find(table.details[slots[i]]);
      if (found == paths_.end()) continue;
      const double size = table.values[a0][slots[i]];
      const double m = table.values[size_exponent][slots[i]];
      if (size <= 0 || m <= 0) continue;
      const CrackPath& path = found->second;
      const double first = std::min(std::log(size), path.critical_x());
      const double left =
          resistances[i] > 0 ? resistances[i] / whole_resistance(table, slots[i]) : 0;
      sizes[i] = path.position(left * path.integral(first, m), m, first);
    }
  }

  void rates(const CrackTable& table, std::size_t slot, std::span<const Cycling> cycles,
             double* out) const override {
    const Curve& curve = curves_.at(table.details[slot]);
    const bool is_harmless = curve.is_under_limit(cycles);
    for (const Cycling& own : cycles) {
      *out++ = is_harmless ? 0 : own.load->per_time * curve.damage(*own.load, own.log_range);
    }
  }

  Growth grow(CrackTable&, std::size_t, double, std::span<const Cycling>, double,
              bool) const override {
    throw std::logic_error("an S-N detail is separable");
  }

  void strengths(CrackTable& table, std::span<const int> slots, const double*,
                 const double* resistances, double cycles, double* out) const override {
    for (std::size_t i = 0; i < slots.size(); ++i) out[i] = larger(resistances[i], 0.0) / cycles;
    map_in_place({out, whole_vectors(slots.size())}, [](double x) { return fast_log(x); });
    for (std::size_t i = 0; i < slots.size(); ++i)
      out[i] /= table.values[field::exponent][slots[i]];
  }

 private:
  [[nodiscard]] double whole_resistance(const CrackTable& table, std::size_t slot) const {
    return curves_.at(table.details[slot]).life() * larger(0.0, table.values[miner][slot]) *
           larger(0.0, table.values[sn_factor][slot]);
  }

  OwnDetails details_;
  // By detail.
  std::map<std::size_t, Curve> curves_;
  std::map<std::size_t, CrackPath> paths_;
};

void check_curve(const SnCurve& curve) {
  require(!curve.branches.empty(), "the S-N curve has no branch: it needs at least one");
  for (const SnCurve::Branch& branch : curve.branches) {
    require_positive(branch.m, "a branch's m");
    require(std::abs(branch.log_a) < 200, "a branch's log_a is ", branch.log_a,
            ": it must be between -200 and 200");
    require(std::ranges::count(curve.branches, branch.m, &SnCurve::Branch::m) == 1,
            "two branches have m = ", branch.m, ": their slopes must differ");
  }
  require_not_negative(curve.cutoff, "the cut-off");
  require_not_negative(curve.fatigue_limit, "the fatigue limit");
  check_variable(curve.factor, "sn_factor");
  check_variable(curve.miner, "miner");
}

void check(const Detail& detail) {
  if (detail.critical != 0) check_crack(detail);
  require(detail.C == Variable{} && !detail.threshold && !detail.stage_a &&
              detail.tie == Detail::Tie::none,
          "it has an S-N curve: that takes no C, threshold, stage_a or tie");
  check_curve(detail.sn.value_or(SnCurve{}));
}

}  // namespace

LawKind sn_law() {
  return {[](const Detail& detail) { return detail.sn.has_value(); }, check, make_law<SnLaw>};
}

}  // namespace crackfall::internal
