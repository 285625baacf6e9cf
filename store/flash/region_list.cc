#include "store/flash/region_list.h"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace sherwood::store {

RegionList::RegionList(FlashContext& flash, RegionTable& table)
    : flash_(flash), table_(table), free_(table.size()) {
  std::iota(free_.begin(), free_.end(), 0);
  // The disks take turns, in proportion to their sizes.
  std::ranges::sort(free_, {}, [this](size_t region) {
    const Disks::Disk& disk = flash_.disks.DiskOf(region);
    const auto position = static_cast<double>(region - disk.first_region);
    return std::pair(position / static_cast<double>(disk.regions), region);
  });
  Publish();
}

bool RegionList::HasFree() const {
  return std::ranges::any_of(free_, [this](size_t each) { return flash_.disks.TakesWrites(each); });
}

std::optional<size_t> RegionList::Open() {
  const auto found =
      std::ranges::find_if(free_, [this](size_t each) { return flash_.disks.TakesWrites(each); });
  if (found == free_.end()) return std::nullopt;
  const size_t region = *found;
  free_.erase(found);
  table_.set_serial(region, ++last_serial_);
  ++flash_.stats.regions_opened;
  Publish();
  return region;
}

void RegionList::Free(size_t region) {
  assert(table_.live_bytes(region) == 0);
  sealed_.erase(std::ranges::find(sealed_, region, &SealedRegion::region));
  table_.set_serial(region, 0);
  free_.push_back(region);
  Publish();
}

void RegionList::Restore(std::span<const SealedRegion> regions, uint64_t last_serial) {
  sealed_.assign(regions.begin(), regions.end());
  for (const SealedRegion& each : sealed_) table_.set_serial(each.region, each.serial);
  std::erase_if(free_, [this](size_t region) { return table_.serial(region) != 0; });
  last_serial_ = last_serial;
  Publish();
}

void RegionList::Publish() {
  flash_.stats.free_regions = free_.size();
  flash_.stats.used_regions = table_.size() - free_.size();
}

}  // namespace sherwood::store
