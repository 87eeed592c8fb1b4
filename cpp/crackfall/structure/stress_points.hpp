// The points at which stresses are taken: those that can overload each member, and each hot spot's.
//
// A member without a section has one point, unless it has a line load. So in a truss, points,
// members and basic forces are numbered alike.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/structure/load_cases.hpp"
#include "crackfall/structure/sparse_rows.hpp"

namespace crackfall::internal {

class StressPoints {
 public:
  /// A hot spot or a member takes the most severe stress of its points, times `factor`.
  struct Set {
    std::size_t first;
    std::size_t count;
    double factor = 1;
  };

  /// `model` has all its hot spots, in the order of their members.
  StressPoints(const Model& model, const LoadCases& cases);

  [[nodiscard]] std::size_t size() const { return starts_.back(); }
  [[nodiscard]] bool is_one_a_member() const { return size() == nominal_.size(); }
  /// All the points of a member.
  [[nodiscard]] Set of_member(std::size_t member) const {
    return {starts_[member], starts_[member + 1] - starts_[member]};
  }
  /// By member: those without any concentration. The first has the axial stress alone.
  [[nodiscard]] const std::vector<Set>& nominal() const { return nominal_; }
  [[nodiscard]] const std::vector<Set>& hot_spots() const { return hot_spots_; }

  /// From each basic force over its member's area. The result is padded to whole lanes.
  [[nodiscard]] std::vector<double> stresses(std::vector<double> forces) const;
  /// Adds what a pattern's line loads cause in simple spans.
  void add_line_loads(std::size_t pattern, std::span<double> stresses) const {
    line_loads_.spread(pattern, 1, stresses);
  }

 private:
  struct Place {
    double at;
    SectionPoint point;
    Concentration factors;
  };

  void add_member(const Model& model, std::size_t member, std::span<const double> stations,
                  std::vector<Place>& places);

  std::vector<std::size_t> starts_{0};
  std::vector<Set> nominal_;
  std::vector<Set> hot_spots_;
  std::vector<std::size_t> force_counts_;  // By member.
  std::vector<double>
      factors_;            // For each member in turn: (chunks of points, basic forces, chunk).
  SparseRows line_loads_;  // (patterns, points)
};

}  // namespace crackfall::internal
