#include "group/replication/bloom_filter.h"

#include <algorithm>
#include <boost/algorithm/hex.hpp>

#include "base/user_error.h"
#include "group/membership/ring.h"

namespace sherwood::group {

// The filter is sized for at least 64 keys, as double hashing is poor over few bits.
BloomFilter::BloomFilter(std::span<const std::string> keys)
    : bytes_(std::max<size_t>(keys.size(), 64) * kBitsPerKey / 8, '\0') {
  for (const std::string& key : keys) {
    const uint64_t hash = GroupHash(key);
    for (uint32_t i = 0; i < hashes_; ++i) {
      const size_t bit = BitOf(hash, i);
      bytes_[bit / 8] = static_cast<char>(bytes_[bit / 8] | 1 << bit % 8);
    }
  }
}

BloomFilter::BloomFilter(std::string_view hex, uint32_t hashes) : hashes_(hashes) {
  try {
    bytes_ = boost::algorithm::unhex(std::string(hex));
  } catch (const boost::algorithm::hex_decode_error&) {
    throw UserError("the Bloom filter is not hexadecimal");
  }
  if (bytes_.empty()) throw UserError("the Bloom filter is empty");
}

size_t BloomFilter::BitOf(uint64_t group_hash, uint32_t index) const {
  return ((group_hash & UINT32_MAX) + index * (group_hash >> 32)) % bits();
}

bool BloomFilter::MayContain(std::string_view key) const {
  const uint64_t hash = GroupHash(key);
  for (uint32_t i = 0; i < hashes_; ++i) {
    const size_t bit = BitOf(hash, i);
    if ((bytes_[bit / 8] >> bit % 8 & 1) == 0) return false;
  }
  return true;
}

std::string BloomFilter::Hex() const { return boost::algorithm::hex_lower(bytes_); }

}  // namespace sherwood::group
