// One hot spot by itself under a calendar of inspections: a renewal process, in which each repair
// starts a new life. Its particles make that a small sum.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/planning/particles.hpp"

namespace crackfall::internal {

/// Steps of time, at the start of each of which there can be a visit.
struct Calendar {
  static constexpr std::size_t lags = 8;
  using ByLag = std::array<float, lags>;

  Calendar(std::vector<double> own_edges, std::vector<Pod> own_pods, const Repair& rule);

  [[nodiscard]] std::size_t steps() const { return edges.size() - 1; }
  /// The usual length of a step. The first and the last may be shorter.
  [[nodiscard]] double step() const;

  std::vector<double> edges;
  /// A visit's method is numbered from 1, and 0 is none. The first finds only broken members.
  std::vector<Pod> pods;
  Repair repair;
  ByLag lag_steps{};  ///< The times since another member's loss that are tabled.
};

/// What comes of one hot spot, by step.
struct Course {
  double broken_at_start = 0;
  std::vector<double> breaks;
  std::vector<double> repairs;
  std::vector<std::uint8_t> methods;

  /// The probability that it is broken, had it been in a damage state for each lag.
  struct Exposed {
    std::vector<Calendar::ByLag> at_start;  ///< Of the step, after its visit.
    std::vector<Calendar::ByLag> at_end;
  };
  std::vector<Exposed> exposed;  ///< By exposure.
};

class Renewal {
 public:
  /// Of `records`, it minds only those of this hot spot.
  Renewal(const Simulator& simulator, const Schedule& records, const Calendar& calendar,
          HotSpotIndex hot_spot, bool with_sizes);

  /// Adds a damage state to follow it in, and returns its number. The break that led to the state
  /// took a crack of this `weakness`, which says that this one is weak too.
  std::size_t expose(const DamageState& state, double weakness);
  /// The weakness of the cracks that break by the horizon, unless they are inspected.
  [[nodiscard]] double breaking_weakness() const;
  [[nodiscard]] std::size_t exposures() const { return first_.exposed.size(); }

  /// `methods` is by step.
  [[nodiscard]] Course follow(std::span<const std::uint8_t> methods) const;

 private:
  using Values = Particles::Values;
  using ByCell = std::array<Calendar::ByLag, Particles::cells>;

  // The particles of one life, at the start of each step that it can reach, and at the last's end.
  struct Life {
    double birth = 0;
    std::vector<double> ages{};
    std::vector<Growing> edges{};
    std::vector<Values> broken{};
    std::vector<std::vector<Values>> left{};  // By method: the chance that a whole one is.
    std::vector<std::vector<ByCell>> exposed{};
  };
  // The lives that began at one time.
  struct Cohort {
    const Life* life;
    std::size_t first_step;
    std::vector<double> lineages;
    Values masses;  // From `lineages`.
    Values unrepaired;
    Values gone{};  // The share that had broken by the last visit.
  };

  [[nodiscard]] Life life_from(double birth) const;
  [[nodiscard]] Cohort cohort_of(const Life& life, std::size_t step,
                                 std::vector<double> lineages) const;
  void tabulate(Life& life) const;
  void apply(const Schedule::Visit& record);
  void add_lineages(const Cohort& cohort, const Values& shares, std::span<double> sums) const;
  void add_interval(const Cohort& cohort, std::size_t from, std::size_t to, Course& course) const;

  const Simulator& simulator_;
  const Calendar& calendar_;
  HotSpotIndex hot_spot_;
  bool with_sizes_;
  Particles particles_;
  Life first_;  // The one that it is in at the start.
  Life fresh_;  // Any later one, under the loads from the start on.
  Cohort start_;
  bool is_broken_ = false;                                  // As a record says.
  std::vector<std::array<float, Particles::cells>> tilts_;  // By exposure.
};

}  // namespace crackfall::internal
