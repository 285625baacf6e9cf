#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "base/units.h"

namespace sherwood::store {

// Items fall into bands by footprint, each twice as wide as the last. Band 0 stands for all sizes.
using Band = uint8_t;
inline constexpr Band kAllSizes = 0;
inline constexpr Band kLastBand = 14;

inline Band BandOf(Bytes footprint) {
  return static_cast<Band>(std::min<Bytes>(std::bit_width((footprint - 1) / 64) + 1, kLastBand));
}

inline constexpr float kDefaultProbationShare = 0.4F;
// All probation: an item that is read goes round again, and nothing is protected.
inline constexpr float kUnsegmented = 1;

// The part of a partition that one band gets, and how it is split by key hash to cross a cliff.
struct BandPlan {
  Band band = kAllSizes;
  float share = 1;                                 // of the partition's memory
  float probation_share = kDefaultProbationShare;  // of a queue's memory
  float left_keys = 0;   // the share of the band's keys that go to its left queue
  float left_share = 0;  // the share of the band's memory that this queue gets
  bool operator==(const BandPlan&) const = default;
};

// Empty, a partition is one queue. Otherwise it names kAllSizes alone, or any of the other bands.
using QueuePlan = std::vector<BandPlan>;

enum class OrderKind : uint8_t {
  kPartitioned,  // an LRU queue for each partition, held to its target
  kShared,       // one LRU queue for all partitions without bounds
  kRanked,       // by a Ranking; targets count for nothing
};

struct PartitionQueuePlan {
  PartitionId partition = kDefaultPartition;
  QueuePlan plan;
};

// The memory that a partition should have, and its bounds.
struct Quota {
  PartitionId partition = kDefaultPartition;
  Bytes target_bytes = 0;
  Bytes min_bytes = 0;
  Bytes max_bytes = kUnlimited;

  bool operator==(const Quota&) const = default;
};

// Shadow hits, by how much more memory the queue would have needed. The last bin reaches as far as
// the whole cache, and each one before it half as far as the next.
inline constexpr size_t kDepthBins = 12;
using ShadowHits = std::array<uint32_t, kDepthBins>;

inline double DepthBinEnd(size_t bin, Bytes cache_bytes) {
  return static_cast<double>(cache_bytes) / static_cast<double>(1U << (kDepthBins - 1 - bin));
}

// What one queue holds, and what its shadow saw since the last reading.
struct QueueReading {
  Band band = kAllSizes;
  bool left = false;
  Bytes used_bytes = 0;
  Bytes protected_bytes = 0;
  uint64_t items = 0;
  ShadowHits shadow_hits{};
};

}  // namespace sherwood::store
