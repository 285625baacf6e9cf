#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "store/flash/log_writer.h"

namespace sherwood::store {

// Frees regions of the flash log, and decides which of their values are written again.
//
// While the disks are less than 3/4 full of live values, it takes the emptiest region and keeps all
// that is in it. After that it takes the oldest, and gives a second chance to the values that were
// read often, up to an eighth of the region. The flash writer's.
class Reclaimer {
 public:
  Reclaimer(FlashContext& flash, StoreRewriter& store, RegionList& regions, LogWriter& log)
      : flash_(flash),
        store_(store),
        table_(store.encodings().regions),
        regions_(regions),
        log_(log),
        io_(flash) {}

  // Frees a region on a disk that takes writes. What it keeps goes to the open region, if that has
  // room. False if there is no such region.
  bool FreeRegion(bool may_keep);
  // Drops the oldest values of all, to free the memory of their stubs. False if there are none.
  bool DropOldestRegion();
  // Drops the partition's oldest values, until the rest take no more than that.
  void TrimPartition(PartitionId partition, Bytes max_bytes);

  Bytes FlashBytesOf(PartitionId partition) const;

 private:
  struct Survivor {
    std::string key;
    LogWriter::Record record;
  };
  // Is called under the shard's lock. Returns false to end the visit.
  using StubVisitor = std::function<bool(Shard& shard, uint64_t hash, Item& stub)>;

  void Reclaim(SealedRegion region, Bytes max_kept_bytes, uint64_t min_reads);
  void Rewrite(size_t region, std::span<const Survivor> survivors);
  void Drop(Shard& shard, uint64_t hash, Item& stub) REQUIRES(shard.mutex());

  std::optional<std::string> ReadDirectory(const SealedRegion& region);
  // Visits the stubs that point into the region. Without a directory it has to scan the store.
  void VisitStubs(size_t region, std::optional<std::string_view> directory,
                  const StubVisitor& visit);
  void ScanForStubs(size_t region, const StubVisitor& visit);

  FlashContext& flash_;
  StoreRewriter& store_;
  RegionTable& table_;
  RegionList& regions_;
  LogWriter& log_;
  BlockingIo io_;
  // For each partition that was trimmed, the serial number of the oldest region that may hold any
  // of its values.
  std::unordered_map<PartitionId, uint64_t> trimmed_to_;
};

}  // namespace sherwood::store
