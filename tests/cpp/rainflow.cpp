// Rainflow counting of a history that repeats.
#include <algorithm>

#include "crackfall/fatigue/rainflow.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("rainflow counts the example of ASTM E1049, wherever the history starts") {
  std::vector<double> history{-2, 1, -3, 5, -1, 3, -4, 4, -2};
  for (std::size_t start = 0; start < history.size(); ++start) {
    CAPTURE(history);
    CHECK(repeated_rainflow(history) == std::vector<double>{9, 7, 4, 3});
    std::rotate(history.begin(), history.begin() + 1, history.end());
  }
}

TEST_CASE("rainflow counts reversals alone") {
  CHECK(repeated_rainflow({0, 3, 2, 6, 5, 10}) == std::vector<double>{10, 1, 1});
  CHECK(repeated_rainflow({0, 1, 1, 2, 5, 5, 3}) == std::vector<double>{5});
  CHECK(repeated_rainflow({2, 2, 2}).empty());
}

}  // namespace
}  // namespace crackfall::internal
