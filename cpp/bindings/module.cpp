#include "bindings.hpp"
#include "crackfall/model.hpp"
#include "crackfall/runtime/simd.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace crackfall::internal;

  py::register_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const crackfall::InputError& error) {
      py::set_error(py::module_::import("crackfall.errors").attr("InputError"), error.what());
    }
  });

  module.def("vector_paths", &available_isas);
  module.def("select_vector_path", &select_isa);

  bind_model(module);
  bind_probability(module);
  bind_tally(module);
  bind_simulator(module);
  bind_conditional(module);
  bind_forecast(module);
  bind_compounding(module);
}
