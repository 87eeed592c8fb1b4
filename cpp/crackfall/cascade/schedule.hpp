// Inspections, planned and past.
#pragma once

#include <cstddef>
#include <vector>

#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/detection.hpp"

namespace crackfall::internal {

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
};

/// Inspections in the order of time, and the place in u of the variables that they add. After the
/// model's own come rows with an entry for each hot spot of a listed member: of fresh sizes, for
/// each inspection that can repair, and then of what is detected, for each planned one.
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

    [[nodiscard]] int place(HotSpotIndex hot_spot) const { return places[number(hot_spot)]; }
    [[nodiscard]] bool is_planned() const {
      return inspection.result == Inspection::Result::planned;
    }
    [[nodiscard]] bool renews() const { return is_planned() || inspection.repaired; }
  };

  Schedule(const Model& model, const Variables& variables, std::vector<Inspection> inspections,
           double age);

  [[nodiscard]] const std::vector<Visit>& visits() const { return visits_; }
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
  std::vector<Visit> visits_;
  std::size_t dimension_;
  std::size_t strength_dimension_;
  std::size_t common_offset_ = 0;
  double age_;
  bool has_findings_ = false;
};

}  // namespace crackfall::internal
