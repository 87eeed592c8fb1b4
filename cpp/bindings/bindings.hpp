// What the binding files share. crackfall._core is private: the Python package holds the
// docstrings.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <vector>

#include "crackfall/runtime/parallel.hpp"

namespace crackfall::internal {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> as_span(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> as_vector(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
Array<T> as_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// For work that runs without the GIL, and that Ctrl-C must stop.
inline Execution interruptible(int threads) {
  return {threads, [] {
            const py::gil_scoped_acquire gil;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
          }};
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

void bind_model(py::module_& module);
void bind_probability(py::module_& module);
void bind_tally(py::module_& module);
class Simulator;
void bind_variables(py::class_<Simulator>& simulator);
void bind_wear(py::module_& module, py::class_<Simulator>& simulator);
void bind_simulator(py::module_& module);
void bind_conditional(py::module_& module);
void bind_forecast(py::module_& module);
void bind_compounding(py::module_& module);

}  // namespace crackfall::internal
