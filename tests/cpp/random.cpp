// Threefry, and the streams of normal numbers that are made from it.
#include <algorithm>

#include "crackfall/probability/normal.hpp"
#include "crackfall/probability/random.hpp"
#include "support.hpp"

namespace crackfall::internal {
namespace {

TEST_CASE("Threefry-4x32-13 gives the known answers of Random123") {
  const auto words = [](RandomWords counter, RandomWords key) {
    const RandomWords found = threefry(counter, key);
    return std::vector(found.begin(), found.end());
  };
  using Words = std::vector<std::uint32_t>;
  CHECK(words({}, {}) == Words{0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a});
  constexpr RandomWords ones{0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff};
  CHECK(words(ones, ones) == Words{0xc4189358, 0x1c9cc83a, 0xd5881c67, 0x6a0a89e0});
  CHECK(words({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
              {0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89}) ==
        Words{0x4aa71d8f, 0x734738c2, 0x431fc6a8, 0xae6debf1});
}

// So a seed means the same on every platform. All three numbers need more than 32 bits.
TEST_CASE("a normal number is the quantile of its own word of Threefry") {
  std::vector<double> normals(5000);
  RandomStream(0x200000001, 0x400000003).normals(0x600000005, normals);
  for (std::uint32_t v = 0; v < normals.size(); ++v) {
    CAPTURE(v);
    const auto word = static_cast<std::int32_t>(threefry({v / 4, 5, 6, 0}, {1, 2, 3, 4})[v % 4]);
    REQUIRE(is_within(normals[v], normal_quantile(0.5 + (word + 0.5) * 0x1p-32), 1e-5));
  }
}

TEST_CASE("streams are standard normal, and independent of one another") {
  constexpr int count = 40'000;
  const auto draw = [](std::uint64_t seed, std::uint64_t stream, std::uint64_t sample) {
    std::vector<double> normals(count);
    RandomStream(seed, stream).normals(sample, normals);
    return normals;
  };
  const std::vector<double> own = draw(0, 0, 0);
  const auto mean_product = [&](const std::vector<double>& other) {
    double sum = 0;
    for (int i = 0; i < count; ++i) sum += own[i] * other[i];
    return sum / count;
  };
  const double error = 1 / std::sqrt(count);
  CHECK(is_within(mean_product(std::vector<double>(count, 1)), 0, 4 * error));
  CHECK(is_within(mean_product(own), 1, 4 * std::numbers::sqrt2 * error));
  CHECK(is_within(mean_product(draw(1, 0, 0)), 0, 4 * error));
  CHECK(is_within(mean_product(draw(0, 1, 0)), 0, 4 * error));
  CHECK(is_within(mean_product(draw(0, 0, 1)), 0, 4 * error));

  std::vector<double> few(7);
  RandomStream(0, 0).normals(0, few);
  CHECK(few == std::vector(own.begin(), own.begin() + 7));
}

TEST_CASE("rough normal numbers stay within their stated error") {
  constexpr std::size_t variables = 2000;
  constexpr std::size_t lanes = RandomStream::lanes;
  const RandomStream random(3, 9);
  std::vector<float> rough(variables * lanes);
  std::vector<double> exact(variables);
  double worst = 0;
  for (std::uint64_t first = 0; first < 20 * lanes; first += lanes) {
    const std::uint32_t far_out = random.rough_normals(first, variables, rough.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      random.normals(first + lane, exact);
      for (std::size_t v = 0; v < variables && (far_out >> lane & 1) == 0; ++v) {
        worst = std::max(worst, std::abs(exact[v] - rough[v * lanes + lane]));
      }
    }
  }
  CHECK(worst > 0);
  CHECK(is_within(worst, 0, RandomStream::rough_error));
}

}  // namespace
}  // namespace crackfall::internal
