// What the loads do to each hot spot of the intact structure.
#include "bindings.hpp"
#include "crackfall/cascade/intact_wear.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "crackfall/fatigue/rainflow.hpp"

namespace crackfall::internal {
namespace {

// For each hot spot that can crack: its number, equivalent range, design life and median sizes.
auto wear_of(const Simulator& simulator, const std::vector<double>& times) {
  const Variables& variables = simulator.variables();
  IntactWear wear(simulator.model(), variables, simulator.states());
  std::vector<std::tuple<int, double, double, std::vector<double>>> rows;
  rows.reserve(variables.hot_spots().size());
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    rows.emplace_back(variables.hot_spot(index).place, wear.equivalent_range(index),
                      wear.design_life(index), wear.median_sizes(index, times));
  }
  return rows;
}

// By hot spot: the largest in size among its points. Empty with a solver.
std::vector<double> permanent_stresses(const Simulator& simulator) {
  const std::optional<StressSource::Found> intact = simulator.source().find({}, false);
  if (!intact || !intact->response) return {};
  const std::vector<double> by_point =
      intact->response->table->by_point(LoadCases::permanent_pattern, {});
  std::vector<double> stresses;
  for (const auto [first, count, factor] : simulator.source().points().hot_spots()) {
    stresses.push_back(factor * std::ranges::max(std::span(by_point).subspan(first, count), {},
                                                 [](double stress) { return std::abs(stress); }));
  }
  return stresses;
}

}  // namespace

void bind_wear(py::module_& module, py::class_<Simulator>& simulator) {
  using Released = py::call_guard<py::gil_scoped_release>;
  module.def("rainflow", [](const Array<double>& history) {
    return as_array(without_gil([&] { return repeated_rainflow(as_vector(history)); }));
  });
  py::class_<Fit>(module, "Fit")
      .def_readonly("factor", &Fit::factor)
      .def_readonly("excess", &Fit::excess);
  simulator.def("fits", &Simulator::fits)
      .def(
          "miner_sums",
          [](const Simulator& self, double time) {
            return miner_sums(self.model(), self.variables(), self.states(), time);
          },
          Released())
      .def("wear", &wear_of, Released())
      .def("permanent_stresses", &permanent_stresses, Released());
}

}  // namespace crackfall::internal
