#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

namespace sherwood {
inline namespace base {

using Bytes = uint64_t;
inline constexpr Bytes kKiB = 1024;
inline constexpr Bytes kMiB = 1024 * kKiB;
inline constexpr Bytes kGiB = 1024 * kMiB;
inline constexpr Bytes kUnlimited = std::numeric_limits<Bytes>::max();

// A moment on the store's clock, which starts at the Unix time and then never jumps.
using Seconds = uint32_t;
// An item is expired once the clock has reached its expiry.
inline constexpr Seconds kNeverExpires = std::numeric_limits<Seconds>::max();

// A removed partition's id is used again; its name is what lasts.
using PartitionId = uint16_t;
inline constexpr PartitionId kDefaultPartition = 0;
inline constexpr size_t kMaxPartitions = 32768;

// Size classes are numbered from 1, like memcached's slab classes, and stay below this.
using ClassId = uint8_t;
inline constexpr size_t kClassLimit = 64;

inline constexpr size_t kMaxKeyBytes = 250;
inline constexpr size_t kPageBytes = 16 * kKiB;
inline constexpr size_t kCacheLineBytes = 64;

}  // namespace base
}  // namespace sherwood
