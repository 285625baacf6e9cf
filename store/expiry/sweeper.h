#pragma once

#include <span>

#include "store/eviction/evictor.h"
#include "store/expiry/sweep.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// A shard's background work, in slices. It frees expired items, looking only where the expiry index
// says. A pass over all items frees the flushed ones, and after a change of router moves each item
// to the partition that its key now names. It also drives a migration between eviction orders.
// Needs the shard's lock.
class Sweeper {
 public:
  Sweeper(ItemTable& items, EvictionOrder& order, Evictor& evictor, size_t shards)
      : items_(items),
        order_(order),
        evictor_(evictor),
        shards_(shards),
        finished_at_(items.now()) {}

  // Each asks for one whole sweep that starts after the call.
  void Request() { ++requested_; }
  void RequestAfterPartitionFlush() { partition_flush_request_ = ++requested_; }
  void RequestRerouting() {
    needs_rerouting_ = true;
    Request();
  }

  // Reroutes the items of these partitions at once, which spares a pass. Returns false, and does
  // nothing, if they are too many for one slice.
  bool TryRerouting(std::span<const PartitionId> partitions);

  // Requests are numbered from 1.
  uint64_t requested() const { return requested_; }
  uint64_t served() const { return served_; }

  SweepNeed need() const;
  SweepSlice SweepSome();

 private:
  struct Pass {
    uint64_t position = 0;  // 0 between passes
    uint64_t serves_request = 0;
    bool reroutes = false;

    std::array<uint32_t, kClassLimit> oldest_stamps{};
  };

  bool IsPassDue() const;
  SweepSlice SweepExpired();
  // Frees the item and returns true if it is dead.
  bool ReclaimIfDead(Item& item, SweepSlice& slice);
  PartitionId RouteOf(const Item& item) const;
  void BeginPass();
  void SweepItem(Item& item, SweepSlice& slice);
  void FinishPass();

  ItemTable& items_;
  EvictionOrder& order_;
  Evictor& evictor_;
  const size_t shards_;
  Pass pass_;
  uint64_t requested_ = 0;
  uint64_t served_ = 0;
  uint64_t partition_flush_request_ = 0;
  bool needs_rerouting_ = false;
  Seconds finished_at_;
};

}  // namespace sherwood::store
