// The whole public interface of the crackfall library.
#pragma once

#include "crackfall/analysis.hpp"  // IWYU pragma: export
#include "crackfall/model.hpp"     // IWYU pragma: export
#include "crackfall/sections.hpp"
#include "crackfall/solver.hpp"
