#include <exception>
#include <iostream>

#include "check.hpp"
#include "crackfall/runtime/simd.hpp"

namespace {
int passed = 0;
int failed = 0;
}  // namespace

void check(bool holds, std::source_location where) {
  ++(holds ? passed : failed);
  if (!holds) std::cout << where.file_name() << ':' << where.line() << ": failed\n";
}

int main() try {
  for (const std::string& path : crackfall::internal::available_isas()) {
    std::cout << "vector path: " << path << '\n';
    crackfall::internal::select_isa(path);
    test_numerics();
    test_cascades();
    test_frames();
    test_storms();
    test_planning();
    test_conditional_kernels();
  }
  test_conditional_runs();
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cout << "uncaught: " << error.what() << '\n';
  return 1;
}
