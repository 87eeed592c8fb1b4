#include "crackfall/probability/compounding.hpp"

#include "bindings.hpp"
#include "crackfall/probability/multinormal.hpp"
#include "crackfall/probability/union_counts.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// `betas` and the rows of `with_others` are those of the pivot, "then" and "otherwise".
py::tuple compound_choice(const std::array<double, 3>& betas,
                          const std::array<double, 2>& with_pivot, const Array<double>& with_others,
                          const Array<double>& other_betas, bool rare_joints, int threads) {
  const auto others = as_span(other_betas);
  const auto rows = as_span(with_others);
  const std::size_t count = others.size();
  require(rows.size() == 3 * count, "the correlations have the wrong shape");
  const Choice choice{{betas[0], 1, rows.first(count)},
                      {betas[1], with_pivot[0], rows.subspan(count, count)},
                      {betas[2], with_pivot[1], rows.last(count)}};
  std::vector<double> correlations(count);
  const double beta = without_gil(
      [&] { return compound(choice, others, rare_joints, correlations, interruptible(threads)); });
  return py::make_tuple(beta, as_array(correlations));
}

Array<float> quantiles_of(const Array<double>& probabilities) {
  Array<float> quantiles(
      std::vector(probabilities.shape(), probabilities.shape() + probabilities.ndim()));
  const std::span out(quantiles.mutable_data(), static_cast<std::size_t>(quantiles.size()));
  without_gil([&] { rough_quantiles(as_span(probabilities), out); });
  return quantiles;
}

py::tuple union_sums(const Array<float>& correlation, const Array<float>& limit_states,
                     const Array<std::int64_t>& draws, const Array<std::int64_t>& components,
                     const Array<double>& depths) {
  const py::ssize_t count = limit_states.ndim() == 2 ? limit_states.shape(1) : 0;
  require(count > 0 && correlation.size() == count * count && draws.size() == depths.size() &&
              components.size() == depths.size(),
          "the visits have the wrong shape");
  std::vector<double> shares(count);
  std::vector<double> alone(count);
  const Visits visits{as_span(draws), as_span(components), as_span(depths)};
  without_gil(
      [&] { count_union(as_span(correlation), as_span(limit_states), visits, shares, alone); });
  return py::make_tuple(as_array(shares), as_array(alone));
}

}  // namespace

void bind_compounding(py::module_& module) {
  module.def("bivariate_cdf", py::vectorize(&bivariate_cdf));
  module.def("trivariate_cdf", [](double a, double b, double c, double ab, double ac, double bc) {
    return trivariate_cdf({a, b, c, ab, ac, bc});
  });
  module.def("compound", &compound_choice);
  module.def("rough_quantiles", &quantiles_of);
  module.def("count_union", &union_sums);
}

}  // namespace crackfall::internal
