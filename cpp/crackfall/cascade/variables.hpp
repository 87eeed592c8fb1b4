// The random variables of a model, and the map to them from a standard normal point u.
// u has one entry for each variable: the scale, the hot spots' families, the capacity factor, and
// the clock of each extreme load.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/family.hpp"
#include "crackfall/fatigue/laws.hpp"
#include "crackfall/model.hpp"
#include "crackfall/probability/marginal.hpp"

namespace crackfall::internal {

/// Hot spots whose variables all come from the same families, so that they vectorise together.
struct Group {
  static constexpr int fixed = -1;

  const DamageLaw* law = nullptr;
  ByField<Marginal> marginals;
  ByField<int> families{};         ///< `fixed` where the field has no variable of its own.
  ByField<std::size_t> offsets{};  ///< Where in u the group's first hot spot has the field.
  Detail::Tie tie = Detail::Tie::none;
  double tie_slope = 0;   ///< If linear, of the exponent on the coefficient; by Nataf, the
                          ///< correlation of their normal images.
  std::size_t first = 0;  ///< The group's hot spots are numbered from here.
  std::size_t size = 0;
  bool is_in_blocks = false;  ///< Its hot spots are in the `blocks` of any family that has those.

  /// Whether a repair draws this field anew.
  [[nodiscard]] bool is_renewed(std::size_t f, bool renews_all) const {
    return families[f] != fixed &&
           (renews_all || f == field::renewed || f == law->traits.size_field);
  }
  [[nodiscard]] double linear_exponent(double coefficient) const {
    return marginals[field::exponent].mean() +
           tie_slope * (coefficient - marginals[field::coefficient].mean());
  }
};

/// Numbers the hot spots that can crack, by group. The model's own lists go by plain ints, so the
/// two cannot be mixed up.
enum class HotSpotIndex : int {};

constexpr std::size_t number(HotSpotIndex index) { return static_cast<std::size_t>(index); }

struct CrackingHotSpot {
  int place;  ///< In `Model::hot_spots`.
  int member;
  std::size_t group;
  std::size_t detail;
  bool is_separable;
  bool leads_member;  ///< It is the first of its member's that can crack.
};

/// One sample: either a point in standard normal space, or values for each of the model's hot
/// spots.
struct Sample {
  std::span<const double> u{};     ///< With each family's y in the place of its u.
  std::vector<double> mixed{};     ///< Holds that, if the two differ.
  std::vector<double> shifts{};    ///< By family.
  ByField<const double*> given{};  ///< Null if the sample is a point.
  double scale = 1;
};

class Variables {
 public:
  /// `model` must outlive this object.
  explicit Variables(const Model& model);

  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  /// Whether the laws of all hot spots are.
  [[nodiscard]] bool is_separable() const { return is_separable_; }
  [[nodiscard]] bool has_power_rates() const { return has_power_rates_; }
  [[nodiscard]] std::size_t fields_in_use() const { return fields_in_use_; }
  /// The correlation of the part of a variable that stays when a repair draws it anew, or 0.
  [[nodiscard]] double kept_correlation(const Group& group, std::size_t f) const;
  /// If it is random, it is u[0].
  [[nodiscard]] const Marginal& scale() const { return scale_; }
  [[nodiscard]] const Marginal& capacity_factor() const { return capacity_factor_; }
  /// Its place in u, if it is random and there is an extreme load.
  [[nodiscard]] std::optional<std::size_t> capacity_place() const {
    if (annual_maxima_.empty() || !capacity_factor_.is_random()) return std::nullopt;
    return first_clock() - 1;
  }
  [[nodiscard]] const std::vector<Marginal>& annual_maxima() const { return annual_maxima_; }
  [[nodiscard]] std::size_t first_clock() const { return dimension_ - annual_maxima_.size(); }
  [[nodiscard]] const std::vector<Family>& families() const { return families_; }
  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] const std::vector<CrackingHotSpot>& hot_spots() const { return hot_spots_; }
  [[nodiscard]] const CrackingHotSpot& hot_spot(HotSpotIndex index) const {
    return hot_spots_[number(index)];
  }

  void set_point(std::span<const double> u, Sample& sample) const;

  /// Writes the values of `hot_spots`, which are all of one group, to out[field][0...].
  void values(const Sample& sample, std::span<const HotSpotIndex> hot_spots,
              const ByField<double*>& out) const;
  /// Replaces the normal images of a group's variables by their values.
  void transform(const Group& group, const ByField<double*>& columns, std::size_t count) const;

 private:
  void number_variables();

  Laws laws_;
  Marginal scale_;
  Marginal capacity_factor_;
  std::vector<Marginal> annual_maxima_;
  std::vector<Family> families_;
  std::vector<Group> groups_;
  std::vector<CrackingHotSpot> hot_spots_;
  std::size_t dimension_ = 0;
  bool is_separable_ = true;
  bool has_power_rates_ = true;
  std::size_t fields_in_use_ = field::first_own;
};

}  // namespace crackfall::internal
