#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace sherwood::group {

// The hot set as clients get it. docs/internals/group-protocol.md gives the hashing. Immutable.
class BloomFilter {
 public:
  // These give a false-positive rate of about 1 in 2,000.
  static constexpr uint32_t kBitsPerKey = 16;
  static constexpr uint32_t kHashes = 11;

  explicit BloomFilter(std::span<const std::string> keys);
  // From what `stats hotset` gives. Throws UserError.
  BloomFilter(std::string_view hex, uint32_t hashes);

  bool MayContain(std::string_view key) const;

  size_t bits() const { return bytes_.size() * 8; }
  std::string Hex() const;

 private:
  size_t BitOf(uint64_t group_hash, uint32_t index) const;

  std::string bytes_;
  uint32_t hashes_ = kHashes;
};

}  // namespace sherwood::group
