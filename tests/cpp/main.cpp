// Runs the tests once on each vector path that this CPU has. It takes doctest's own options.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <exception>
#include <iostream>

#include "crackfall/runtime/simd.hpp"

int main(int count, char** arguments) try {
  const std::vector<std::string> paths = crackfall::internal::available_isas();
  int status = 0;
  for (const std::string& path : paths) {
    std::cout << "vector path: " << path << '\n';
    crackfall::internal::select_isa(path);
    doctest::Context context(count, arguments);
    context.setOption("no-intro", true);
    if (path != paths.back()) context.addFilter("test-suite-exclude", "best path only");
    status |= context.run();
  }
  return status;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
