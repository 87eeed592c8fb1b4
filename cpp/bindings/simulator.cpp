#include "crackfall/cascade/simulator.hpp"

#include <pybind11/functional.h>

#include "bindings.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using py::literals::operator""_a;

std::size_t row_count(const Array<double>& points) {
  require(points.ndim() == 2, "points must be a matrix, with one row for each");
  return static_cast<std::size_t>(points.shape(0));
}

py::object stress_ranges(const Simulator& simulator, const std::vector<int>& lost) {
  const auto found = without_gil([&] { return simulator.stresses(lost); });
  if (!found) return py::none();
  py::list ranges;
  for (const std::vector<double>& row : found->ranges) ranges.append(as_array(row));
  return py::array(ranges);
}

// For each member of the intact structure: its least and greatest axial stress, and whether any of
// its points is ever in tension. Empty with a solver.
std::vector<std::tuple<double, double, bool>> signs(const Simulator& simulator) {
  std::vector<std::tuple<double, double, bool>> found;
  const std::optional<Stresses> intact = simulator.stresses({});
  if (!intact || intact->by_point.highest.empty()) return found;
  const auto& [highest, lowest] = intact->by_point;
  for (const StressPoints::Set& own : simulator.source().points().nominal()) {
    const double most = std::ranges::max(std::span(highest).subspan(own.first, own.count));
    found.emplace_back(lowest[own.first], highest[own.first], most > 0);
  }
  return found;
}

// Those of a sequence that fail by overload.
std::vector<int> overloads(const Simulator& simulator, const std::vector<int>& sequence) {
  std::vector<int> found;
  std::vector<int> key;
  for (const int member : sequence) {
    if (simulator.states().state(key, true)->overloaded == member) found.push_back(member);
    key.push_back(member);
    simulator.source().make_key(key);
  }
  return found;
}

// It is called without the GIL. `solve` checks the shape of what the user's function gives.
class PythonSolver final : public Solver {
 public:
  using Answer = std::pair<std::vector<std::vector<double>>, std::vector<double>>;
  using Function = std::function<std::optional<Answer>(std::vector<int>)>;

  explicit PythonSolver(Function function) : function_(std::move(function)) {}

  std::optional<Response> solve(std::span<const int> lost) override {
    std::optional<Answer> answer = function_({lost.begin(), lost.end()});
    if (!answer) return std::nullopt;
    return Response{std::move(answer->first), std::move(answer->second)};
  }

 private:
  Function function_;
};

Events run_values(const Simulator& simulator, const ByField<Array<double>>& values,
                  const Array<double>& scales, const RunOptions& options) {
  ByField<std::span<const double>> spans;
  for (std::size_t f = 0; f < field::count; ++f) spans[f] = as_span(values[f]);
  return without_gil([&] { return simulator.run(spans, as_span(scales), options); });
}

py::tuple force(const Simulator& simulator, const Array<double>& points,
                const std::vector<int>& sequence, bool at_once, std::size_t steps, int threads) {
  const std::size_t count = row_count(points);
  const Model& model = simulator.model();
  Array<double> lives(
      std::vector{count, steps, std::size_t{2}, model.hot_spots.size() + model.extreme.size()});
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
                       std::optional<std::size_t> most_breaks, bool screen, bool with_storms) {
             const Limits limits{horizon, most_breaks.value_or(Limits{}.most_breaks), with_storms};
             return RunOptions{limits, schedule, screen, interruptible(threads)};
           }),
           "horizon"_a, "threads"_a, "schedule"_a = nullptr, "most_breaks"_a = py::none(),
           "screen"_a = true, "with_storms"_a = true, py::keep_alive<1, 4>());

  py::class_<SolvedStates, std::shared_ptr<SolvedStates>>(module, "SolvedStates")
      .def(py::init([](PythonSolver::Function solve, std::size_t most) {
        return std::make_shared<SolvedStates>(std::make_shared<PythonSolver>(std::move(solve)),
                                              most);
      }))
      .def("has_run_out", &SolvedStates::has_run_out, Released())
      .def("is_solved", &SolvedStates::is_solved, Released());

  py::class_<Simulator> simulator(module, "Simulator");
  bind_variables(simulator);
  bind_wear(module, simulator);
  simulator
      .def(py::init([](const Model& model, const std::shared_ptr<SolvedStates>& solver) {
             // A large structure takes a while to solve, and parallel_for lets Ctrl-C stop that.
             std::unique_ptr<Simulator> made;
             without_gil([&] {
               parallel_for(1, interruptible(1), [&](std::size_t, int) {
                 made = std::make_unique<Simulator>(model, solver);
               });
             });
             return made;
           }),
           "model"_a, "solver"_a = nullptr)
      .def_property_readonly("redundancy",
                             [](const Simulator& self) {
                               const Structure* structure = self.source().structure();
                               return structure != nullptr ? structure->redundancy() : 0;
                             })
      .def(
          "near_mechanism",
          [](const Simulator& self, std::optional<int> lost) {
            const Structure* structure = self.source().structure();
            const auto found =
                structure != nullptr ? structure->near_mechanism(lost) : std::nullopt;
            return found ? std::pair(found->node, found->distance)
                         : std::pair(std::size_t{0}, infinity);
          },
          Released())
      .def("signs", &signs, Released())
      .def("overloads", &overloads, Released())
      .def("stress_ranges", &stress_ranges)
      .def("capacity",
           [](const Simulator& self, const std::vector<int>& lost) {
             std::optional<std::vector<double>> found;
             without_gil([&] {
               parallel_for(1, interruptible(1),
                            [&](std::size_t, int) { found = self.capacity(lost); });
             });
             return found;
           })
      .def(
          "state",
          [](const Simulator& self, const std::vector<int>& lost) {
            const auto state = self.states().state(self.state_key(lost), true);
            return std::pair(state->collapsed, state->overloaded);
          },
          Released())
      .def("schedule",
           [](const Simulator& self, std::vector<Inspection> inspections, double age) {
             return Schedule(self.model(), self.variables(), std::move(inspections), age);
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
