#include "crackfall/runtime/simd.hpp"

#include <algorithm>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

Isa best_isa() {
#ifdef CRACKFALL_X86_DISPATCH
  if (!CRACKFALL_CPU_HAS("avx2") || !CRACKFALL_CPU_HAS("fma")) return Isa::portable;
  const bool wide = CRACKFALL_CPU_HAS("avx512f") && CRACKFALL_CPU_HAS("avx512dq") &&
                    CRACKFALL_CPU_HAS("avx512vl") && CRACKFALL_CPU_HAS("avx512bw");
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
