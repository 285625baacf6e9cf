#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "controller/rbc/tail_signals.h"
#include "partition/table.h"
#include "store/store_control.h"

// What a name from outside means for the partitions, where it may be a former name that stands for
// several. See partition/former_names.h.

namespace sherwood::controller {

struct PartitionMisses {
  const partition::PartitionSpec* spec = nullptr;
  uint64_t misses = 0;
};

// Each partition's backend. Those that share a name have its latencies, and divide its RBC by their
// misses.
std::vector<BackendTail> BackendsOf(std::span<const PartitionMisses> partitions,
                                    const TailReading& tail);

// The pools, with the partitions that each former name stands for.
std::vector<StoragePool> WithCurrentNames(std::span<const StoragePool> pools,
                                          const partition::Table& table);

// Flushes the partition of that name in constant time. For a former name it then scans the store.
// Throws UserError for an unknown name.
void FlushByName(std::string_view name, const partition::Table& table,
                 store::StoreControl& control);

}  // namespace sherwood::controller
