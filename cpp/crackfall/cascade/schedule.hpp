// Inspections, planned and past.
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/detection.hpp"

namespace crackfall::internal {

/// What is done about a crack that is found, or a broken member.
struct Repair {
  double least_size = 0;    ///< A smaller crack is left as it is.
  bool renews_all = false;  ///< All of the hot spot's own variables, and not only its crack.
  double cost = 0;          ///< Of each, at its present value.

  [[nodiscard]] double least_log_size() const { return std::log(least_size); }
};

/// Makes a planned inspection depend on those at an earlier `time`, or the same: it takes place
/// only if they find a crack or a broken member.
struct FollowUp {
  double time = 0;
  double cost = 0;  ///< At its present value.
};

struct Inspection {
  /// `planned` is yet to come. The others are records of what was seen on each listed hot spot.
  /// `stood` lists none: it is the age.
  enum class Result { planned, no_crack, crack, measured, broken, unrecorded, stood };

  double time = 0;
  /// Indices into `Model::hot_spots`. Looking at any shows whether its member is broken, and a
  /// member that is replaced gets all of its own anew.
  std::vector<int> hot_spots{};
  Pod pod{};
  Result result = Result::planned;
  bool repaired = false;  ///< A record whose hot spots were all renewed afterwards.
  double size = 0;        ///< As measured...
  double error = 0;       ///< ...with this standard deviation.
  Repair repair{};
  std::optional<FollowUp> follows{};
};

/// Inspections in the order of time, and the place in u of the variables that they add. After the
/// model's own come rows with an entry for each hot spot of a listed member: of fresh sizes, for
/// each inspection that can repair, then of what is detected, for each planned one, and then of
/// whatever else a repair renews.
class Schedule {
 public:
  struct Visit {
    Inspection inspection;
    std::vector<int> members{};  ///< Of the listed hot spots; sorted.
    // By cracking hot spot.
    std::vector<int> places{};    ///< Its entry in the rows, or -1 if its member is not listed.
    std::vector<char> is_seen{};  ///< Whether it is listed itself.
    std::size_t listed = 0;
    std::size_t fresh_offset = 0;
    std::size_t size_offset = 0;  ///< For a law whose size is apart from its renewed variable.
    std::size_t detection_offset = 0;
    std::size_t others_offset = 0;  ///< A row for each field, if a repair renews all.
    bool is_watched = false;        ///< A follow-up depends on what it finds.

    [[nodiscard]] int place(HotSpotIndex hot_spot) const { return places[number(hot_spot)]; }
    [[nodiscard]] bool is_planned() const {
      return inspection.result == Inspection::Result::planned;
    }
    [[nodiscard]] bool renews() const { return is_planned() || inspection.repaired; }
    [[nodiscard]] bool renews_all() const { return renews() && inspection.repair.renews_all; }
    /// Where the row of fresh numbers for a field starts.
    [[nodiscard]] std::size_t fresh_row(std::size_t f, const LawTraits& traits) const {
      if (f == field::renewed) return fresh_offset;
      return f == traits.size_field ? size_offset : others_offset + f * listed;
    }
  };

  Schedule(const Model& model, const Variables& variables, std::vector<Inspection> inspections,
           double age);

  [[nodiscard]] const std::vector<Visit>& visits() const { return visits_; }
  /// Visit number `index`, or one that looks at nothing if it is a follow-up that is not called
  /// for. `alerts` are the times at which a watched visit has found something.
  [[nodiscard]] const Visit& visit(std::size_t index, std::span<const double> alerts) const;
  /// Then no crack can be left out for being too strong to break.
  [[nodiscard]] bool needs_every_crack() const { return needs_every_crack_; }
  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  /// How much of u bears on any crack's strength.
  [[nodiscard]] std::size_t strength_dimension() const { return strength_dimension_; }
  /// From here, one entry for each family's `common_part`, if a repair keeps any.
  [[nodiscard]] std::size_t common_offset() const { return common_offset_; }
  /// It has stood this long. That is one of its records, unless it is 0.
  [[nodiscard]] double age() const { return age_; }
  [[nodiscard]] bool has_records() const { return has_findings_ || age_ > 0; }
  /// Records that plain samples cannot allow for.
  [[nodiscard]] bool has_findings() const { return has_findings_; }

 private:
  void place_variables(const Variables& variables);

  std::vector<Visit> visits_;
  Visit idle_{};
  std::size_t dimension_;
  std::size_t strength_dimension_;
  std::size_t common_offset_ = 0;
  double age_;
  bool has_findings_ = false;
  bool needs_every_crack_ = false;
};

}  // namespace crackfall::internal
