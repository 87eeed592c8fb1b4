#include "crackfall/planning/forecast.hpp"

#include "bindings.hpp"

namespace crackfall::internal {

void bind_forecast(py::module_& module) {
  using Followers = std::vector<std::pair<int, std::vector<int>>>;
  py::class_<Forecast>(module, "Forecast")
      .def(py::init([](const Simulator& simulator, const Schedule& records,
                       const Array<double>& edges, std::vector<Pod> pods, const Repair& repair) {
             return std::make_unique<Forecast>(simulator, records,
                                               Calendar(as_vector(edges), std::move(pods), repair));
           }),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def("set",
           [](Forecast& self, const std::vector<std::vector<int>>& items,
              const std::vector<std::tuple<int, Followers, bool>>& given, int threads) {
             std::vector<Mode> modes;
             for (const auto& [initiator, followers, waits] : given) {
               Mode& mode = modes.emplace_back(Mode{.initiator = initiator, .waits = waits});
               for (const auto& [member, lost] : followers)
                 mode.followers.push_back({member, lost});
             }
             without_gil([&] { self.set(items, modes, interruptible(threads)); });
           })
      .def("evaluate", [](Forecast& self, const Array<std::uint8_t>& plan) {
        Array<double> out(std::vector{self.modes() + 1, self.steps()});
        self.evaluate(as_span(plan), {out.mutable_data(), static_cast<std::size_t>(out.size())});
        return out;
      });
}

}  // namespace crackfall::internal
