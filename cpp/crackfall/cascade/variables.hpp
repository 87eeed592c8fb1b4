// The random variables of a model, and the map to them from a standard normal point u.
//
// u has one entry for each variable. A family is one distribution over n members, whose normal
// images have the correlation rho. They are z = own * u + shared * sum(u): the symmetric square
// root of their correlation matrix, at a cost of O(n).
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/fatigue/crack_path.hpp"
#include "crackfall/model.hpp"
#include "crackfall/probability/marginal.hpp"

namespace crackfall::internal {

/// What each crack has a value of.
namespace field {
enum : std::size_t { C, m, a0, model_factor, threshold, slow_C, slow_m, count };
}

template <class T>
using ByField = std::array<T, field::count>;

struct Family {
  std::size_t field;
  std::size_t offset = 0;  ///< In u.
  std::size_t size = 0;
  double own = 1;
  double shared = 0;
};

/// Members whose variables all come from the same families, so that they vectorise together.
struct Group {
  static constexpr int fixed = -1;

  ByField<Marginal> marginals;
  ByField<int> families{};         ///< `fixed` where the field has no variable of its own.
  ByField<std::size_t> offsets{};  ///< Where in u the group's first member has the field.
  Detail::Tie tie = Detail::Tie::none;
  double tie_slope = 0;   ///< dm/dC if linear; the correlation of their normal images by Nataf.
  std::size_t first = 0;  ///< The group's cracks are numbered from here.
  std::size_t size = 0;

  [[nodiscard]] double linear_m(double C) const {
    return marginals[field::m].mean() + tie_slope * (C - marginals[field::C].mean());
  }
};

/// A member that can crack.
struct Crack {
  int member;
  std::size_t group;
  std::size_t detail;
};

/// One sample: either a point in standard normal space, or values for each member.
struct Sample {
  std::span<const double> u{};
  std::vector<double> shifts{};    ///< shared * sum(u), by family.
  ByField<const double*> given{};  ///< By member; null if the sample is a point.
  double scale = 1;
};

class Variables {
 public:
  explicit Variables(const Model& model);

  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  /// Whether any detail has a threshold or a second stage.
  [[nodiscard]] bool is_staged() const { return is_staged_; }
  /// If it is random, it is u[0].
  [[nodiscard]] const Marginal& scale() const { return scale_; }
  [[nodiscard]] const std::vector<Family>& families() const { return families_; }
  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] const std::vector<Crack>& cracks() const { return cracks_; }
  [[nodiscard]] const CrackPath& path(std::size_t detail) const { return paths_[detail]; }

  void set_point(std::span<const double> u, Sample& sample) const;

  /// Writes the values of `cracks`, which are all of one group, to out[field][0...].
  void values(const Sample& sample, std::span<const int> cracks, const ByField<double*>& out) const;

 private:
  void number_variables();

  Marginal scale_;
  std::vector<Family> families_;
  std::vector<Group> groups_;
  std::vector<Crack> cracks_;
  std::vector<CrackPath> paths_;
  std::size_t dimension_ = 0;
  bool is_staged_ = false;
};

}  // namespace crackfall::internal
