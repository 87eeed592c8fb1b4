// Growing cracks, each in a slot: those of one sample, or several candidates for each hot spot.
//
// All slots spend their resistances together, in vector loops. Where a law is not separable or has
// no power rate, where the loads change with time, or after a state with upper-bound ranges, a
// resistance is only a lower bound on a life. It is made exact once the bound says that the crack
// could break.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "crackfall/cascade/damage_states.hpp"
#include "crackfall/cascade/variables.hpp"

namespace crackfall::internal {

inline constexpr const char* life_overflows =
    "a crack's life overflows: its stress range to the power m is beyond the largest number. Check "
    "m, C, the loads and the areas";

/// A stretch of time in one damage state.
struct Segment {
  const DamageState* state;
  double duration;
  double start = 0;
};

inline Segment segment_after(std::span<const Segment> past, const DamageState& state,
                             double duration) {
  return {&state, duration, past.empty() ? 0 : past.back().start + past.back().duration};
}

struct Break {
  const CrackingHotSpot* hot_spot = nullptr;
  double delay = infinity;
};

inline constexpr double tie_tolerance = 1e-10;  ///< Relative to the time.
/// Widens a limit on time, so that rounding never dismisses a crack that breaks just within it.
inline constexpr double limit_slack = 1 + 1e-9;

/// The latest delay that ties with this one. Ties go to the earlier hot spot.
inline double with_ties(double delay, double now) { return delay + tie_tolerance * (now + delay); }

class Cracks {
  struct Sized {
    double size;
    std::size_t segments;  // How many of the past it has grown through.
    double overdue;        // How long ago it reached the critical size.
    double resistance;     // What it had left after those segments, if it is separable.
  };

 public:
  /// All that changes as the cracks grow. A copy goes on from where the original was.
  struct Progress {
    std::vector<double> resistances;
    std::vector<double> rates;  ///< In `state`.
    std::vector<Sized> sized;
    const DamageState* state = nullptr;
    bool has_bounds = false;  ///< Whether any rate so far was only a bound.
  };

  Cracks(const Variables& variables, const DamageStates& states);

  /// Empties all slots. No crack will grow beyond the horizon.
  void start(double scale, double horizon);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] HotSpotIndex hot_spot(std::size_t slot) const { return hot_spots_[slot]; }
  [[nodiscard]] int member(std::size_t slot) const {
    return variables_.hot_spot(hot_spots_[slot]).member;
  }
  [[nodiscard]] int place(std::size_t slot) const {
    return variables_.hot_spot(hot_spots_[slot]).place;
  }
  [[nodiscard]] bool leads_member(std::size_t slot) const {
    return variables_.hot_spot(hot_spots_[slot]).leads_member;
  }
  [[nodiscard]] Progress& progress() { return progress_; }

  /// Gives a new slot to each of `hot_spots`, which are sorted, with the sample's values. It is at
  /// time 0 until it is advanced.
  void activate(std::span<const HotSpotIndex> hot_spots, const Sample& sample);
  /// The same, from the normal images of each one's variables.
  void activate(std::span<const HotSpotIndex> hot_spots,
                const ByField<std::vector<double>>& images);
  /// Replaces all slots by these of `other`, which may repeat.
  void copy(const Cracks& other, std::span<const int> slots);

  /// Finds the rates in `state` of the slots from `first` on.
  void load(const DamageState& state, std::size_t first);
  /// Advances the slots from `first` on, at the rates last found.
  void spend(double duration, std::size_t first);

  /// The next break in the state last loaded, if it comes within `limit`. `past` is all that the
  /// slots have been through.
  Break next_break(std::span<const Segment> past, double now, double limit);
  /// Whether a slot's bound lets it break within `limit`.
  [[nodiscard]] bool may_break(std::size_t slot, double limit) const {
    return !(progress_.resistances[slot] > limit * limit_slack * progress_.rates[slot]);
  }
  /// The first slot from `first` on that `may_break`, or else `size()`.
  [[nodiscard]] std::size_t next_doubt(std::size_t first, double limit) const;
  /// May be infinite if later than `limit`; negative for a crack advanced beyond its break.
  double time_to_break(std::size_t slot, std::span<const Segment> past, double limit);

  /// The share of its whole resistance that a slot spends per unit of time, in the state last
  /// loaded.
  [[nodiscard]] double damage_rate(std::size_t slot, double time_left) const;
  /// Of a separable slot's resistance.
  double spent(std::size_t slot, const Segment& span);
  /// The cycles that a slot sees at one time. They are valid until the next call.
  std::span<const Cycling> cycles_at(std::size_t slot, const DamageState& state, double time);
  /// At which any such cycles would spend a slot's resistance.
  double rate_of(std::size_t slot, std::span<const Cycling> cycles);

  /// ln a.
  void log_sizes(std::span<const int> slots, std::span<const Segment> past, double* out);
  /// `DamageLaw::strengths` over `duration`, with each slot's own factors on the stress. The sizes
  /// are those last found.
  void strengths(std::span<const int> slots, double duration, double* out);
  /// Repairs the slots, from the normal images of each field that `Group::is_renewed`, which it
  /// overwrites. With `renews_all`, their rates must be found again.
  void renew(std::span<const int> slots, std::span<const Segment> past,
             ByField<std::vector<double>>& images, bool renews_all);

 private:
  [[nodiscard]] const Group& group(std::size_t slot) const {
    return variables_.groups()[variables_.hot_spot(hot_spots_[slot]).group];
  }
  [[nodiscard]] bool is_separable(std::size_t slot) const {
    return variables_.hot_spot(hot_spots_[slot]).is_separable;
  }
  template <class Body>
  void for_each_group(std::span<const int> slots, const Body& body) const;
  void make_room(std::size_t slots);
  std::span<const int> add_slots(std::span<const HotSpotIndex> hot_spots);
  ByField<double*> columns_from(std::size_t slot);
  void prepare(std::span<const int> new_slots);
  void find_moments(std::size_t first, std::size_t end);
  void set_resistances(std::span<const int> slots, std::size_t segments);
  void sharpen_delays(double* delays, std::span<const Segment> past, double now, double limit);

  // In cracks_exact.cpp.
  [[nodiscard]] std::size_t load_of(const Cycling& cycling) const {
    return static_cast<std::size_t>(cycling.load - loads_.data());
  }
  void find_cycles(std::size_t slot, const DamageState& state, const Regime& regime);
  void find_rates(std::size_t slot);
  template <class Body>
  void walk(std::size_t slot, const Segment& span, const Body& body);
  Growth grow(std::size_t slot, const Segment& span, bool locate);
  void catch_up(std::size_t slot, std::span<const Segment> past);
  void sharpen_resistance(std::size_t slot, std::span<const Segment> past);

  const Variables& variables_;
  const DamageStates& states_;
  const std::vector<LoadCycles>& loads_;
  const Timeline& timeline_;
  double scale_ = 1;
  double horizon_ = 0;
  std::vector<double> most_shares_;  // By load, up to the horizon.

  // By slot.
  std::size_t size_ = 0;
  std::vector<HotSpotIndex> hot_spots_;
  CrackTable table_;
  std::vector<double> log_factors_;          // Of the scale and the stress factor.
  std::vector<std::vector<double>> cycles_;  // By load: cycles per time, times its moment.
  std::vector<double> full_resistances_;
  Progress progress_;

  std::vector<int> new_slots_;
  std::vector<std::pair<double, std::size_t>> contenders_;
  std::vector<Cycling> cycling_;
  std::vector<double> cycle_rates_;
  std::array<std::vector<double>, 2> scratch_;
};

}  // namespace crackfall::internal
