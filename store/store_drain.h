#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <shared_mutex>
#include <vector>

#include "store/eviction/heat_ranks.h"
#include "store/memory/chunk_packer.h"
#include "store/store.h"

namespace sherwood::store {

// Hands over every live item of a store for a warm restart, and returns the memory to the system as
// it goes. The store must have no traffic, and is afterwards fit only to be destroyed.
//
// Items come in the order of their addresses, because in any other order no page would be free
// until near the end. Restoring them by rising rank into less memory keeps the hottest.
class StoreDrain {
 public:
  // The rank is below HeatRanks::kCount.
  using Visitor = std::function<void(const ItemView& item, size_t rank)>;

  explicit StoreDrain(Store& store);

  // Returns when no item is left. Threads that call it at the same time share the items.
  void Run(const Visitor& visit);

 private:
  class ArenaDrain {
   public:
    ArenaDrain(ShardSet& shards, Arena& arena);
    void Run(const Visitor& visit);

   private:
    // Adds the pages that it has finished with to `spent`.
    void DrainItem(const Item& item, const Visitor& visit, std::vector<PageId>& spent);
    void PackChunksIfDue();

    ShardSet& shards_;
    Arena& arena_;
    const PageId end_;
    const HeatRanks ranks_;
    std::atomic<PageId> next_page_{1};
    std::shared_mutex packing_;  // shared to read items, and exclusive to move their chunks
    ChunkPacker chunks_;
  };

  std::deque<ArenaDrain> arenas_;
};

}  // namespace sherwood::store
