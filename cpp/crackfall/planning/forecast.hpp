// A quick, smooth approximation of the risk under any plan of inspections, for a search to go by.
// Sampling sets its level and checks what the search finds: no result is taken from it.
//
// The risk is a sum over modes. In each, one member breaks as it would in the intact structure.
// Others then break in the damage states that follow, before a visit finds the first.
#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "crackfall/planning/renewal.hpp"

namespace crackfall::internal {

struct Mode {
  struct Follower {
    int member = 0;
    std::vector<int> lost{};  ///< Before it.
  };

  int initiator = 0;  ///< A member.
  std::vector<Follower> followers{};
  /// Once they are all broken, collapse is not at once, but at a steady rate: in a storm, say.
  bool waits = false;
};

/// One object serves one thread.
class Forecast {
 public:
  /// `simulator` and `records` must outlive it.
  Forecast(const Simulator& simulator, const Schedule& records, Calendar calendar);

  /// `items` are what a plan can inspect, each a list of indices into `Model::hot_spots`.
  void set(const std::vector<std::vector<int>>& items, const std::vector<Mode>& modes,
           const Execution& execution);

  /// `plan` is (items, steps): the method of each visit, as in `Calendar::pods`. Writes (modes + 1,
  /// steps): the probability of each mode, and last the expected repairs.
  void evaluate(std::span<const std::uint8_t> plan, std::span<double> out);

  [[nodiscard]] std::size_t steps() const { return calendar_.steps(); }
  [[nodiscard]] std::size_t modes() const { return modes_.size(); }

 private:
  struct Spot {
    std::unique_ptr<Renewal> renewal{};
    std::vector<std::size_t> items{};         // That inspect it.
    std::vector<std::size_t> member_items{};  // That inspect any hot spot of its member.
    std::map<std::vector<int>, std::size_t> exposures{};
    std::unordered_map<std::string, Course> courses{};
    const Course* course = nullptr;
    bool has_changed = true;
  };
  struct Exposure {
    const Spot* spot;
    std::size_t number;
  };
  struct Chain {
    std::vector<const Spot*> initiators;
    std::vector<std::vector<Exposure>> followers;
    bool waits;
    std::vector<double> risks;
  };

  void add_spots(const std::vector<bool>& is_needed, const Execution& execution);
  [[nodiscard]] std::vector<Spot*> spots_of(int member);
  [[nodiscard]] Chain chain_of(const Mode& mode);
  void update(Spot& spot, std::span<const std::uint8_t> plan);
  void find_risks(Chain& chain) const;
  [[nodiscard]] double completes(const Chain& chain, std::size_t step, std::size_t since) const;

  const Simulator& simulator_;
  const Schedule& records_;
  Calendar calendar_;
  std::map<HotSpotIndex, Spot> spots_;
  std::vector<Chain> modes_;
  // By whole steps since a break: the tabled lag before the end of the step, and the way from it to
  // the next.
  std::vector<std::pair<std::size_t, float>> lags_;
};

}  // namespace crackfall::internal
