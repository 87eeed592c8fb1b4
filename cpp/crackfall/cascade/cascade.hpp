// The sequence of breaks in one sample: the crack with the least life left breaks, the load moves,
// and so on until collapse. One object serves one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"
#include "crackfall/cascade/inspector.hpp"
#include "crackfall/cascade/screen.hpp"
#include "crackfall/cascade/state_memo.hpp"

namespace crackfall::internal {

struct Outcome {
  double time = infinity;        ///< Of collapse; infinite if there is none within the horizon.
  double first_time = infinity;  ///< Of the first break.
  Findings findings{};
};

class Cascade {
 public:
  /// Without a screen, every crack is followed.
  Cascade(const Model& model, const Variables& variables, const DamageStates& states,
          const Schedule& schedule, const Screen* screen);

  /// Stops after `most_breaks`, without analysing the state that they leave.
  Outcome run(const Sample& sample, double horizon, std::size_t most_breaks);

  /// The members lost at the end of the last run, in the order in which they broke.
  [[nodiscard]] const std::vector<int>& sequence() const { return sequence_; }

  /// Makes the members break in a given order, whether they would or not. Writes the time that each
  /// member has left at the start of each step, as (steps, members); the last step takes no time.
  /// With `at_once` no step does, so every crack is still new.
  void force(const Sample& sample, std::span<const int> sequence, bool at_once,
             std::span<double> lives);

  StateMemo& memo() { return memo_; }

 private:
  struct PastVisit {
    std::size_t segments;  // How many came before it.
    std::vector<int> broken;
  };

  void start(const Sample& sample);
  void follow_exposed(const DamageState& state);
  void advance(const DamageState& state, double duration);
  void lose(int member);
  void visit();
  void demand_breaks(const Inspection& record);

  const Variables& variables_;
  const Schedule& schedule_;
  const Screen* screen_;
  std::size_t members_;
  StateMemo memo_;
  Cracks cracks_;
  Inspector inspector_;
  std::vector<char> always_followed_;  // By crack: a record speaks of it.

  const Sample* sample_ = nullptr;
  Outcome outcome_;
  double now_ = 0;
  std::vector<float> strengths_;  // By crack; infinite once it is followed.
  std::vector<int> exposed_;
  std::vector<Segment> past_;
  std::vector<PastVisit> visits_;
  std::vector<int> sequence_;
  std::vector<double> break_times_;
  std::vector<int> lost_;
  std::uint64_t lost_hash_ = 0;
};

}  // namespace crackfall::internal
