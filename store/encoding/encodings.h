#pragma once

#include <atomic>
#include <optional>

#include "base/mapping.h"
#include "store/encoding/dictionary_table.h"
#include "store/encoding/region_table.h"

namespace sherwood::store {

// What the operator allows for one partition's values.
struct EncodingRules {
  // Unset, the server's setting applies.
  std::optional<bool> compress;
  Bytes max_flash_bytes = kUnlimited;

  bool operator==(const EncodingRules&) const = default;
};

// What all shards share about values that are compressed or on flash, or that may come to be.
// Thread-safe.
class Encodings {
 public:
  static constexpr size_t kMinCompressedValueBytes = 32;
  static constexpr size_t kMaxCompressedValueBytes = kMiB;

  static bool HasCompressibleSize(size_t value_bytes) {
    return value_bytes >= kMinCompressedValueBytes && value_bytes <= kMaxCompressedValueBytes;
  }

  void SetRules(PartitionId id, const EncodingRules& rules) {
    by_partition_[id].flash_cap_complement = ~rules.max_flash_bytes;
    by_partition_[id].compress = rules.compress ? 1 + static_cast<uint8_t>(*rules.compress) : 0;
  }
  EncodingRules RulesOf(PartitionId id) const {
    const uint8_t compress = by_partition_[id].compress;
    return {compress == 0 ? std::nullopt : std::optional(compress == 2), MaxFlashBytesOf(id)};
  }
  Bytes MaxFlashBytesOf(PartitionId id) const {
    return ~by_partition_[id].flash_cap_complement.load(std::memory_order_relaxed);
  }

  // Whether such a value goes to flash when it leaves memory.
  bool Spills(PartitionId id, size_t value_bytes) const {
    return value_bytes >= min_flash_value_bytes.load(std::memory_order_relaxed) &&
           value_bytes <= max_flash_value_bytes.load(std::memory_order_relaxed) &&
           regions.RecordBytes(value_bytes) <= MaxFlashBytesOf(id);
  }
  // The same, unless all disks are down.
  bool WillSpill(PartitionId id, size_t value_bytes) const {
    return flash_is_writable.load(std::memory_order_relaxed) && Spills(id, value_bytes);
  }

  // A partition with a maximum runs out of memory on its own, so its values queue apart.
  void SetMaxBytes(PartitionId id, Bytes bytes) {
    if (MaxBytesOf(id) == bytes) return;
    by_partition_[id].max_bytes_complement = ~bytes;
    had_maximum.store(true, std::memory_order_relaxed);
  }
  Bytes MaxBytesOf(PartitionId id) const {
    return ~by_partition_[id].max_bytes_complement.load(std::memory_order_relaxed);
  }
  // The part of spill_bytes that is in the partition's own queues.
  std::atomic<Bytes>& SpillBytesOf(PartitionId id) const { return by_partition_[id].spill_bytes; }

  // The share of its footprint that a new item can expect to lose by compression.
  float SavedShareOf(PartitionId id) const { return by_partition_[id].saved_share; }
  void SetSavedShare(PartitionId id, float share) { by_partition_[id].saved_share = share; }

  // False until flash or a dictionary is first used. Until then a store looks at nothing else here.
  std::atomic<bool> is_in_use{false};
  std::atomic<bool> flash_is_writable{false};
  // Whether the flash writer would soon free memory, if that were short.
  std::atomic<bool> flash_makes_room{false};
  std::atomic<bool> had_maximum{false};
  std::atomic<size_t> min_flash_value_bytes{SIZE_MAX};
  std::atomic<size_t> max_flash_value_bytes{0};
  RegionTable regions;
  DictionaryTable dictionaries;
  // The values in all shards' spill queues, and in their cooling queues.
  alignas(kCacheLineBytes) std::atomic<Bytes> spill_bytes{0};
  std::atomic<Bytes> cooling_bytes{0};
  // Asks the compressor to look at every item, as some have passed the cooling queues by.
  std::atomic<bool> needs_scan{false};

 private:
  // All zeros are the defaults.
  struct Partition {
    std::atomic<Bytes> flash_cap_complement;
    std::atomic<Bytes> max_bytes_complement;
    std::atomic<Bytes> spill_bytes;
    std::atomic<float> saved_share;
    std::atomic<uint8_t> compress;  // 0 unset, 1 no, 2 yes
  };

  const SparseArray<Partition> by_partition_{kMaxPartitions};
};

}  // namespace sherwood::store
