#pragma once

#include <cstdint>
#include <string_view>

namespace sherwood {
inline namespace base {

// A key of 1 to kMaxKeyBytes arbitrary bytes, with its hash. It does not own the text.
struct Key {
  std::string_view text;
  uint64_t hash = 0;
};

uint64_t HashKey(std::string_view text, uint64_t seed);

// Each use of a hash gets bits that are independent of every other use's. The index takes its
// bucket from the low half and its tag from the top byte.

inline uint32_t ShardBits(uint64_t hash) { return static_cast<uint32_t>(hash >> 32); }
inline uint32_t Remix(uint64_t hash, uint64_t odd) { return (hash * odd) >> 32; }
inline uint32_t SplitBits(uint64_t hash) { return Remix(hash, 0x9e3779b97f4a7c15); }
inline uint32_t SampleBits(uint64_t hash) { return Remix(hash, 0xbf58476d1ce4e5b9); }
inline uint32_t FingerprintBits(uint64_t hash) { return Remix(hash, 0x94d049bb133111eb); }

// Knuth's generator, for sampling on the data path.
inline uint32_t NextRandomBits(uint64_t& state) {
  state = state * 6364136223846793005 + 1442695040888963407;
  return static_cast<uint32_t>(state >> 32);
}

// Maps 32 random bits evenly onto [0, count).
inline uint32_t Scale(uint32_t bits, uint64_t count) { return (bits * count) >> 32; }

}  // namespace base
}  // namespace sherwood
