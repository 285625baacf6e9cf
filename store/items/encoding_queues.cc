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
      index_(index),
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
  Encodings& encodings = context_.encodings;
  const PartitionId id = item.partition();
  if (encodings.MaxBytesOf(id) == kUnlimited) return spill_.Push(entry);
  spill_by_partition_.try_emplace(id, index_, encodings.spill_bytes, &encodings.SpillBytesOf(id))
      .first->second.Push(entry);
}

// The common queue is compared with one partition's at each call, and the older front wins.
ItemQueue* EncodingQueues::NextToSpill(std::optional<PartitionId> partition) {
  if (partition) {
    const auto own = spill_by_partition_.find(*partition);
    return own == spill_by_partition_.end() || own->second.empty() ? nullptr : &own->second;
  }
  while (!spill_by_partition_.empty()) {
    auto next = spill_by_partition_.upper_bound(last_compared_);
    if (next == spill_by_partition_.end()) next = spill_by_partition_.begin();
    last_compared_ = next->first;
    ItemQueue& queue = next->second;
    if (queue.empty()) {
      spill_by_partition_.erase(next);
      continue;
    }
    const auto age = [now = context_.clock.now()](const ItemQueue& of) {
      return AccessClock::EpochsSince(of.front().stamp, now);
    };
    return spill_.empty() || age(queue) >= age(spill_) ? &queue : &spill_;
  }
  return spill_.empty() ? nullptr : &spill_;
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

Bytes EncodingQueues::MemoryBytes() const {
  size_t entries = spill_.size() + cooling_.size();
  for (const auto& [id, queue] : spill_by_partition_) entries += queue.size();
  return entries * sizeof(QueuedItem);
}

}  // namespace sherwood::store
