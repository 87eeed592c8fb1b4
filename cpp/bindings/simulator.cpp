#include "crackfall/cascade/simulator.hpp"

#include "bindings.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using py::literals::operator""_a;

std::size_t row_count(const Array<double>& points) {
  require(points.ndim() == 2, "points must be a matrix, with one row for each");
  return static_cast<std::size_t>(points.shape(0));
}

// For each entry of u: its field (-1 for the scale), its member, and its family (-1 likewise).
py::tuple variable_layout(const Simulator& simulator) {
  const Variables& variables = simulator.variables();
  std::vector<int> fields(variables.dimension(), -1);
  std::vector<int> members = fields;
  std::vector<int> families = fields;
  for (const Group& group : variables.groups()) {
    for (std::size_t f = 0; f < field::count; ++f) {
      for (std::size_t i = 0; i < group.size && group.families[f] != Group::fixed; ++i) {
        fields[group.offsets[f] + i] = static_cast<int>(f);
        members[group.offsets[f] + i] = variables.hot_spots()[group.first + i].member;
        families[group.offsets[f] + i] = group.families[f];
      }
    }
  }
  return py::make_tuple(as_array(fields), as_array(members), as_array(families));
}

// The scale, and (fields, members) with NaN where a member has no such value.
py::tuple values_at(const Simulator& simulator, const Array<double>& point) {
  const Variables& variables = simulator.variables();
  require(static_cast<std::size_t>(point.size()) == variables.dimension(), "wrong dimension");
  Sample sample;
  variables.set_point(as_span(point), sample);
  ByField<std::vector<double>> by_member;
  by_member.fill(std::vector(simulator.model().members.size(), not_a_number));
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    ByField<double*> out{};
    for (std::size_t f = 0; f < field::count; ++f) {
      out[f] = &by_member[f][variables.hot_spot(index).member];
    }
    variables.values(sample, {&index, 1}, out);
  }
  return py::make_tuple(sample.scale, py::array(py::cast(by_member)));
}

// For each family: own, shared, and the correlation by Nataf of its normal images with those of C.
std::vector<std::array<double, 3>> family_weights(const Simulator& simulator) {
  std::vector<std::array<double, 3>> weights;
  for (const Family& family : simulator.variables().families()) {
    weights.push_back({family.own, family.shared, 0});
  }
  for (const Group& group : simulator.variables().groups()) {
    if (group.tie == Detail::Tie::nataf)
      weights[group.families[field::exponent]][2] = group.tie_slope;
  }
  return weights;
}

py::object stress_ranges(const Simulator& simulator, const std::vector<int>& lost) {
  const auto found =
      without_gil([&] { return simulator.states().stresses(simulator.member_set(lost)); });
  if (!found) return py::none();
  py::list ranges;
  for (const std::vector<double>& row : found->ranges) ranges.append(as_array(row));
  return py::array(ranges);
}

Events run_values(const Simulator& simulator, const ByField<Array<double>>& values,
                  const Array<double>& scales, const RunOptions& options) {
  ByField<std::span<const double>> spans;
  for (std::size_t f = 0; f < field::count; ++f) spans[f] = as_span(values[f]);
  return without_gil([&] { return simulator.run(spans, as_span(scales), options); });
}

py::tuple force(const Simulator& simulator, const Array<double>& points,
                const std::vector<int>& sequence, bool at_once, std::size_t steps, int threads) {
  const std::size_t count = row_count(points);
  Array<double> lives(std::vector{count, steps, std::size_t{2}, simulator.model().members.size()});
  const std::span out(lives.mutable_data(), static_cast<std::size_t>(lives.size()));
  const StateCount states = without_gil([&] {
    return simulator.force(as_span(points), count, {sequence, at_once}, out,
                           interruptible(threads));
  });
  return py::make_tuple(lives, as_array(states.hashes));
}

}  // namespace

void bind_simulator(py::module_& module) {
  using Released = py::call_guard<py::gil_scoped_release>;

  py::class_<Schedule>(module, "Schedule").def_property_readonly("dimension", &Schedule::dimension);
  py::class_<RunOptions>(module, "RunOptions")
      .def(py::init([](double horizon, int threads, const Schedule* schedule,
                       std::optional<std::size_t> most_breaks, bool screen) {
             const Limits limits{horizon, most_breaks.value_or(Limits{}.most_breaks)};
             return RunOptions{limits, schedule, screen, interruptible(threads)};
           }),
           "horizon"_a, "threads"_a, "schedule"_a = nullptr, "most_breaks"_a = py::none(),
           "screen"_a = true, py::keep_alive<1, 4>());

  py::class_<Simulator>(module, "Simulator")
      .def(py::init([](const Model& model) {
             // A large truss takes a while to solve, and parallel_for lets Ctrl-C stop that.
             std::unique_ptr<Simulator> made;
             without_gil([&] {
               parallel_for(1, interruptible(1),
                            [&](std::size_t, int) { made = std::make_unique<Simulator>(model); });
             });
             return made;
           }),
           "model"_a)
      .def_property_readonly("dimension",
                             [](const Simulator& self) { return self.variables().dimension(); })
      .def_property_readonly("redundancy",
                             [](const Simulator& self) { return self.states().redundancy(); })
      .def("variable_layout", &variable_layout)
      .def("family_weights", &family_weights)
      .def("values_at", &values_at)
      .def("stress_ranges", &stress_ranges)
      .def(
          "state",
          [](const Simulator& self, const std::vector<int>& lost) {
            const auto state = self.states().state(self.member_set(lost), true);
            return std::pair(state->collapsed, state->overloaded);
          },
          Released())
      .def("schedule",
           [](const Simulator& self, std::vector<Inspection> inspections) {
             return Schedule(self.model(), self.variables(), std::move(inspections));
           })
      .def("tally", &Simulator::tally, Released())
      .def("run_range",
           py::overload_cast<const Sampler&, std::uint64_t, std::uint64_t, const RunOptions&>(
               &Simulator::run, py::const_),
           Released())
      .def("run_samples",
           [](const Simulator& self, const Sampler& sampler, const Array<std::uint64_t>& samples,
              const RunOptions& options) {
             return without_gil([&] { return self.run(sampler, as_span(samples), options); });
           })
      .def("run_points",
           [](const Simulator& self, const Array<double>& points, const RunOptions& options) {
             const std::size_t count = row_count(points);
             return without_gil([&] { return self.run(as_span(points), count, options); });
           })
      .def("run_values", &run_values)
      .def("force", &force);
}

}  // namespace crackfall::internal
