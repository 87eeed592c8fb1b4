#include "crackfall/probability/random.hpp"

#include <algorithm>
#include <bit>

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

using Word = std::uint32_t;

// The counter's last word keeps the uses of one sample apart.
constexpr Word for_normals = 0;
constexpr Word for_tail_bits = 1;
constexpr Word for_uniform = 2;

constexpr Word low(std::uint64_t value) { return static_cast<Word>(value); }
constexpr Word high(std::uint64_t value) { return static_cast<Word>(value >> 32); }

struct Block {
  Word a, b, c, d;
};

template <int Turn>
inline void mix(Word& into, Word& other) {
  into += other;
  other = ((other << Turn) | (other >> (32 - Turn))) ^ into;
}

template <int R0, int R1, int R2, int R3, int R4, int R5, int R6, int R7>
inline void four_rounds(Block& x) {
  mix<R0>(x.a, x.b);
  mix<R1>(x.c, x.d);
  mix<R2>(x.a, x.d);
  mix<R3>(x.c, x.b);
  mix<R4>(x.a, x.b);
  mix<R5>(x.c, x.d);
  mix<R6>(x.a, x.d);
  mix<R7>(x.c, x.b);
}

inline Block encrypt(Block x, Block key) {
  const Word parity = 0x1BD11BDA ^ key.a ^ key.b ^ key.c ^ key.d;
  x = {x.a + key.a, x.b + key.b, x.c + key.c, x.d + key.d};
  four_rounds<10, 26, 11, 21, 13, 27, 23, 5>(x);
  x = {x.a + key.b, x.b + key.c, x.c + key.d, x.d + parity + 1};
  four_rounds<6, 20, 17, 11, 25, 10, 18, 20>(x);
  x = {x.a + key.c, x.b + key.d, x.c + parity, x.d + key.a + 2};
  four_rounds<10, 26, 11, 21, 13, 27, 23, 5>(x);
  x = {x.a + key.d, x.b + parity, x.c + key.a, x.d + key.b + 3};
  mix<6>(x.a, x.b);
  mix<20>(x.c, x.d);
  return x;
}

Block as_block(const RandomWords& words) { return {words[0], words[1], words[2], words[3]}; }

// A word, read as signed, is x = 2p - 1 in steps of 2^-31. This counts its steps to the nearer end.
inline std::int32_t steps_to_end(Word word) {
  const auto value = static_cast<std::int32_t>(word);
  return 0x7fffffff ^ value ^ (value >> 31);
}

// Both quantiles are x times a Chebyshev fit in w = -log(1 - x^2), the form of Giles (2011).
constexpr std::int32_t central_steps = 2'100'000;  // From here inwards w < 6.25.

inline double central_normal(Word word) {
  static constexpr std::array<double, 16> fit{
      2.338620710017542,       1.0613592459376693,     -0.08332909236642619,
      -0.03196751572524926,    0.02518480209220026,    -0.00585105514848033,
      -0.0017982416919013926,  0.0017430692545675989,  -0.00037473933917951376,
      -0.00016558018300060943, 0.00013393421417434915, -2.0691159914970306e-05,
      -1.8419642989230596e-05, 9.477099355492916e-06,  9.225998004142387e-07,
      -1.2115045226138578e-06};
  const double x = (static_cast<std::int32_t>(word) + 0.5) * 0x1p-31;
  return x * polynomial(fit, plain_log((1 - x) * (1 + x)) * (-2 / 6.25) - 1);
}

constexpr std::int32_t rough_steps = 900;  // From here inwards w < 14.

inline float rough_normal(Word word) {
  static constexpr std::array<float, 7> log_fit{0.81093022F,    -0.14427054F,  0.033154526F,
                                                -0.0084058108F, 0.0022717303F, -0.00074896415F,
                                                0.00021678882F};
  static constexpr std::array<float, 11> fit{
      3.5069274F,   1.8535752F,    -0.40449262F, 0.13152107F,  -0.011657443F, -0.044187467F,
      0.066808112F, -0.059819140F, 0.012964795F, 0.023054837F, -0.013101431F};
  const float gap = static_cast<float>(steps_to_end(word)) * 0x1p-31F + 0x1p-32F;
  const auto bits = std::bit_cast<std::int32_t>(gap * (2 - gap));
  const auto exponent = static_cast<float>((bits >> 23) - 127);
  const auto mantissa = std::bit_cast<float>((bits & 0x007fffff) | 0x3f800000);
  const float minus_w = exponent * std::numbers::ln2_v<float> +
                        (mantissa - 1) * polynomial(log_fit, 2 * mantissa - 3);
  const float x = static_cast<float>(static_cast<std::int32_t>(word)) * 0x1p-31F;
  return x * polynomial(fit, minus_w * (-2.0F / 14) - 1);
}

}  // namespace

RandomWords threefry(RandomWords counter, RandomWords key) {
  const Block x = encrypt(as_block(counter), as_block(key));
  return {x.a, x.b, x.c, x.d};
}

RandomStream::RandomStream(std::uint64_t seed, std::uint64_t stream)
    : key_{low(seed), high(seed), low(stream), high(stream)} {}

void RandomStream::normals(std::uint64_t sample, std::span<double> out) const {
  constexpr std::size_t chunk = 256;
  constexpr std::size_t step = 16;  // Whole vectors only: a scalar remainder costs more.
  alignas(64) std::array<Word, chunk> words;
  alignas(64) std::array<double, chunk> values;
  const Block key = as_block(key_);

  for (std::size_t start = 0; start < out.size(); start += chunk) {
    const std::size_t count = std::min(chunk, out.size() - start);
    const std::int32_t nearest = vectorised([=, word = words.data(), value = values.data()] {
      for (std::size_t first = 0; first < count; first += 4 * step) {
        const Word first_block = low((start + first) / 4);
        Word* group = word + first;
        CRACKFALL_SIMD
        for (int i = 0; i < static_cast<int>(step); ++i) {
          const Block x = encrypt(
              {first_block + static_cast<Word>(i), low(sample), high(sample), for_normals}, key);
          group[4 * std::ptrdiff_t{i}] = x.a;
          group[4 * std::ptrdiff_t{i} + 1] = x.b;
          group[4 * std::ptrdiff_t{i} + 2] = x.c;
          group[4 * std::ptrdiff_t{i} + 3] = x.d;
        }
      }
      const std::size_t padded = (count + step - 1) / step * step;
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < padded; ++i) value[i] = central_normal(word[i]);
      std::int32_t least = central_steps;
      for (std::size_t i = 0; i < padded; ++i) least = smaller(least, steps_to_end(word[i]));
      return least;
    });
    std::copy_n(values.begin(), count, out.begin() + static_cast<std::ptrdiff_t>(start));
    if (nearest == central_steps) continue;

    // One number in a thousand lies in a tail. It gets 32 more bits, which reach out to 9.1.
    for (std::size_t i = 0; i < count; ++i) {
      const std::int32_t steps = steps_to_end(words[i]);
      if (steps >= central_steps) continue;
      const Block more = encrypt({low(start + i), low(sample), high(sample), for_tail_bits}, key);
      const double z = normal_quantile((steps + (more.a + 0.5) * 0x1p-32) * 0x1p-32);
      out[start + i] = static_cast<std::int32_t>(words[i]) < 0 ? z : -z;
    }
  }
}

double RandomStream::uniform(std::uint64_t sample) const {
  const Block x = encrypt({0, low(sample), high(sample), for_uniform}, as_block(key_));
  const std::uint64_t bits = (std::uint64_t{x.a} << 20) | (x.b >> 12);
  return (static_cast<double>(bits) + 0.5) * 0x1p-52;
}

std::uint32_t RandomStream::rough_normals(std::uint64_t first, std::size_t variables,
                                          float* out) const {
  alignas(64) std::array<std::int32_t, lanes> least;
  least.fill(rough_steps);
  vectorised([=, key = as_block(key_), nearest = least.data()] {
    for (std::size_t block = 0; block < variables / 4; ++block) {
      float* rows = out + 4 * block * lanes;
      CRACKFALL_SIMD
      for (int lane = 0; lane < static_cast<int>(lanes); ++lane) {
        const Block x = encrypt(
            {low(block), low(first) + static_cast<Word>(lane), high(first), for_normals}, key);
        rows[lane] = rough_normal(x.a);
        (rows + lanes)[lane] = rough_normal(x.b);
        (rows + 2 * lanes)[lane] = rough_normal(x.c);
        (rows + 3 * lanes)[lane] = rough_normal(x.d);
        nearest[lane] = smaller(smaller(smaller(steps_to_end(x.a), steps_to_end(x.b)),
                                        smaller(steps_to_end(x.c), steps_to_end(x.d))),
                                nearest[lane]);
      }
    }
  });
  std::uint32_t far_out = 0;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    far_out |= static_cast<std::uint32_t>(least[lane] < rough_steps) << lane;
  }
  return far_out;
}

}  // namespace crackfall::internal
