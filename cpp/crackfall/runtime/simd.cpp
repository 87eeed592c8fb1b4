#include "crackfall/runtime/simd.hpp"

#include <algorithm>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

Isa best_isa() {
#ifdef CRACKFALL_X86_DISPATCH
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Isa::portable;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return wide ? Isa::avx512 : Isa::avx2;
#else
  return Isa::portable;
#endif
}

std::vector<std::string> available_isas() {
  std::vector<std::string> names{"portable", "avx2", "avx512"};
  names.resize(static_cast<std::size_t>(best_isa()) + 1);
  return names;
}

void select_isa(const std::string& name) {
  const auto names = available_isas();
  const auto found = std::find(names.begin(), names.end(), name);
  require(found != names.end(), "the vector path is '", name, "': this CPU runs from '",
          names.front(), "' up to '", names.back(), "'");
  active_isa() = static_cast<Isa>(found - names.begin());
}

}  // namespace crackfall::internal
