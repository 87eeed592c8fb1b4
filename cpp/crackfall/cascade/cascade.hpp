// The sequence of breaks in one sample: the crack with the least life left breaks, the load moves,
// and so on until collapse, or until a storm finds the structure too weak. One object serves one
// thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"
#include "crackfall/cascade/inspector.hpp"
#include "crackfall/cascade/screen.hpp"
#include "crackfall/cascade/state_memo.hpp"
#include "crackfall/cascade/storms.hpp"

namespace crackfall::internal {

struct Outcome {
  double time = infinity;        ///< Of collapse; infinite if there is none within the horizon.
  double first_time = infinity;  ///< Of the first break.
  int repairs = 0;               ///< At planned inspections, of the cracks that were active.
  double repair_cost = 0;        ///< Of those.
  double follow_up_cost = 0;
};

struct Limits {
  double horizon = infinity;
  /// Stops after so many breaks, without analysing the state that they leave.
  std::size_t most_breaks = std::numeric_limits<std::size_t>::max();
  bool with_storms = true;
};

/// Makes hot spots break in a given order, whether they would or not. An overloaded member goes by
/// its first. The last step may be a storm, numbered after the hot spots.
struct Forcing {
  std::span<const int> sequence;  ///< Indices into `Model::hot_spots`.
  bool at_once = false;           ///< No step takes time, so every crack is still new.
};

/// The sequence of a `Forcing`, from the lists of a `Damage`.
std::vector<int> forced_sequence(const Model& model, std::span<const int> members,
                                 std::span<const int> hot_spots);

class Cascade {
 public:
  /// All inspections must be planned ones, and the age is left to the tally. Without a screen,
  /// every crack is active, as it must be if the schedule `needs_every_crack`. `force` needs
  /// exact states.
  Cascade(const Model& model, const Variables& variables, const DamageStates& states,
          const Schedule& schedule, const Screen* screen, bool with_bounds);

  Outcome run(const Sample& sample, const Limits& limits);

  /// At the end of the last run.
  [[nodiscard]] const Damage& damage() const { return damage_; }

  /// Writes (steps, 2, hot spots and storms): the time that each has left at the start of each
  /// step, and its `Cracks::damage_rate`. The last step takes no time.
  void force(const Sample& sample, const Forcing& forcing, std::span<double> lives);

  StateMemo& memo() { return memo_; }

 private:
  struct PastVisit {
    std::size_t segments;  // How many came before it.
    std::vector<int> broken;
  };

  void start(const Sample& sample, const Limits& limits);
  bool collapses_by(double time, std::size_t most_breaks);
  void activate_exposed(const DamageState& state);
  void advance(const DamageState& state, double duration);
  void lose(int member, int hot_spot);
  void visit();
  Found inspect(const Schedule::Visit& visit, std::span<const int> broken, std::size_t segments,
                std::size_t first);

  const Model& model_;
  const Schedule& schedule_;
  const Screen* screen_;
  StateMemo memo_;
  Cracks cracks_;
  Inspector inspector_;
  Storms storms_;

  const Sample* sample_ = nullptr;
  Outcome outcome_;
  double now_ = 0;
  Damage damage_;
  std::vector<float> strengths_;         // By hot spot; infinite once it is active.
  const DamageState* loaded_ = nullptr;  // The state whose rates the cracks have.
  std::vector<HotSpotIndex> exposed_;
  std::vector<Segment> past_;
  std::vector<PastVisit> visits_;
  std::vector<double> alerts_;  // See `Schedule::visit`.
};

}  // namespace crackfall::internal
