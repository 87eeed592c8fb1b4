#include "bindings.hpp"
#include "crackfall/probability/marginal.hpp"
#include "crackfall/probability/sampler.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using py::literals::operator""_a;

// Calls `body(row)` for each row, in parallel and without the GIL.
template <class Body>
void for_each_row(std::size_t rows, std::size_t columns, int threads, const Body& body) {
  const std::size_t block = 1 + 20'000 / (columns + 16);
  without_gil([&] {
    parallel_for((rows + block - 1) / block, interruptible(threads), [&](std::size_t task, int) {
      for (std::size_t row = task * block; row < std::min(rows, (task + 1) * block); ++row) {
        body(row);
      }
    });
  });
}

Array<double> draw(const Sampler& sampler, const Array<std::uint64_t>& samples, int threads) {
  const auto numbers = as_span(samples);
  const std::size_t dimension = sampler.dimension();
  Array<double> points(std::vector{numbers.size(), dimension});
  double* out = points.mutable_data();
  for_each_row(numbers.size(), dimension, threads, [&](std::size_t row) {
    sampler.draw(numbers[row], {out + row * dimension, dimension});
  });
  return points;
}

Array<double> weights(const Sampler& sampler, const Array<double>& points, int threads) {
  const std::size_t dimension = sampler.dimension();
  require(points.ndim() == 2 && static_cast<std::size_t>(points.shape(1)) == dimension,
          "the points have the wrong shape");
  std::vector<double> out(points.shape(0));
  const auto coordinates = as_span(points);
  for_each_row(out.size(), dimension, threads, [&](std::size_t row) {
    out[row] = sampler.weight(coordinates.subspan(row * dimension, dimension));
  });
  return as_array(out);
}

}  // namespace

void bind_probability(py::module_& module) {
  py::class_<Marginal>(module, "Marginal")
      .def(py::init<Distribution>())
      .def("at", &Marginal::at)
      .def("normal_correlation", &normal_correlation);
  py::class_<Sampler>(module, "Sampler")
      .def(py::init([](std::size_t dimension, std::uint64_t seed, std::uint64_t stream,
                       const Array<double>& centres, const Array<double>& shares,
                       const Array<double>& spreads) {
             return Sampler(dimension, seed, stream,
                            {as_vector(centres), as_vector(shares), as_vector(spreads)});
           }),
           "dimension"_a, "seed"_a, "stream"_a, "centres"_a, "shares"_a, "spreads"_a)
      .def("draw", &draw, "samples"_a, "threads"_a)
      .def("weights", &weights, "points"_a, "threads"_a);
}

}  // namespace crackfall::internal
