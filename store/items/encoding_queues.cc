#include "store/items/encoding_queues.h"

#include <algorithm>

namespace sherwood::store {
namespace {

constexpr Bytes kCacheBytesPerCoolingItem = 64 * sizeof(QueuedItem);
constexpr size_t kMinCoolingItems = 4096;

}  // namespace

EncodingQueues::EncodingQueues(StoreContext& context, const Index& index, Bytes share_bytes)
    : context_(context),
      max_cooling_items_(std::max(kMinCoolingItems, share_bytes / kCacheBytesPerCoolingItem)),
      spill_(index, context.encodings.spill_bytes),
      cooling_(index, context.encodings.cooling_bytes) {}

QueuedItem EncodingQueues::EntryFor(uint64_t hash, const Item& item) const {
  return {.hash = hash,
          .sequence = item.sequence(),
          .value_bytes = static_cast<uint32_t>(item.value_bytes()),
          .stamp = context_.clock.now().epoch()};
}

void EncodingQueues::AddToSpill(uint64_t hash, const Item& item, RecordId flash_copy) {
  if (item.is_stub() || !context_.encodings.Spills(item.partition(), item.value_bytes())) return;
  QueuedItem entry = EntryFor(hash, item);
  entry.flash_copy = flash_copy;
  spill_.Push(entry);
}

void EncodingQueues::AddToCooling(uint64_t hash, const Item& item) {
  if (context_.encodings.dictionaries.CurrentOf(item.partition()) == kNoDictionary ||
      item.is_encoded() || !Encodings::HasCompressibleSize(item.value_bytes())) {
    return;
  }
  if (cooling_.size() < max_cooling_items_) return cooling_.Push(EntryFor(hash, item));
  context_.encodings.needs_scan.store(true, std::memory_order_relaxed);
}

// Hot items may take 1/32 of a full cache, and half of whatever is free.
bool EncodingQueues::HasRoomForHotItem() const {
  const Arenas& arenas = context_.arenas;
  return cooling_.size() < max_cooling_items_ / 2 &&
         context_.encodings.cooling_bytes.load(std::memory_order_relaxed) <
             (arenas.limit_pages() / 32 + arenas.usable_free_pages() / 2) * kPageBytes;
}

}  // namespace sherwood::store
