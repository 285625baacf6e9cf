#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "store/flash/flash_context.h"

namespace sherwood::store {

// A region that is no longer written to. Its last record is its directory: the keys of the others,
// each after a byte that gives its length.
struct SealedRegion {
  size_t region = 0;
  uint64_t serial = 0;
  Bytes directory_offset = 0;  // 0 if the directory could not be written
  Bytes directory_bytes = 0;
};

// Which regions are free, and the order in which the others were written. The flash writer's.
class RegionList {
 public:
  RegionList(FlashContext& flash, RegionTable& table);

  // Oldest first.
  const std::deque<SealedRegion>& sealed() const { return sealed_; }
  // These two consider only disks that take writes.
  bool HasFree() const;
  // Takes a free region, and gives it a new serial number. The disks take turns.
  std::optional<size_t> Open();
  void Seal(const SealedRegion& region) { sealed_.push_back(region); }
  // No stub may point into it.
  void Free(size_t region);

  uint64_t last_serial() const { return last_serial_; }
  // For a warm restart, before anything is opened. The regions must differ, and come oldest first.
  void Restore(std::span<const SealedRegion> regions, uint64_t last_serial);

 private:
  void Publish();

  FlashContext& flash_;
  RegionTable& table_;
  std::deque<size_t> free_;
  std::deque<SealedRegion> sealed_;
  uint64_t last_serial_ = 0;
};

}  // namespace sherwood::store
