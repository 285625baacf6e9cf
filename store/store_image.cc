#include "store/store_image.h"

#include <algorithm>
#include <vector>

#include "store/shard_set.h"

namespace sherwood::store {
namespace {

struct HashedItem {
  uint64_t hash;
  const RestoredItem* restored;
};

// Buckets are fetched many at a time. Each insert takes a lock, which would keep the misses of
// single prefetches from overlapping.
void RestoreInto(Shard& shard, std::span<const HashedItem> items) {
  constexpr size_t kPrefetchItems = 64;
  const ShardLock lock(shard);
  for (size_t i = 0; i < items.size(); ++i) {
    if (i % kPrefetchItems == 0) {
      for (const HashedItem& next : items.subspan(i, std::min(kPrefetchItems, items.size() - i))) {
        shard.directory().index.PrefetchBucket(next.hash);
      }
    }
    const RestoredItem& restored = *items[i].restored;
    const Key key{restored.key, items[i].hash};
    Found found = Found::kNothing;
    Item* old = shard.Find(key, found);
    shard.Put(key, old, restored.item, &restored.past);
    shard.evictor().EndChange();
  }
}

}  // namespace

void StoreImage::SkipCasTo(uint64_t next) {
  // Leaves half the sequence numbers, whatever a file says.
  store_.RaiseCas(std::min(next, uint64_t{1} << (Item::kSequenceBits - 1)));
  shards_.context().restored_below = store_.next_cas();
}

void StoreImage::Expect(uint64_t items, Bytes bytes) {
  if (items == 0) return;
  const uint64_t kept = std::min(items, store_.limit_bytes() / (sizeof(Item) + bytes / items));
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shard.items().index().Reserve(kept / shards_.size());
  }
}

std::map<DictionaryId, DictionaryTable::Entry> StoreImage::Dictionaries() const {
  return shards_.context().encodings.dictionaries.List();
}

bool StoreImage::RestoreDictionary(DictionaryId id, const DictionaryTable::Entry& entry) {
  shards_.context().encodings.is_in_use = true;
  return shards_.context().encodings.dictionaries.Restore(id, entry);
}

void StoreImage::Restore(std::span<const RestoredItem> items) {
  if (items.empty()) return;
  const size_t count = shards_.size();
  std::vector<std::vector<HashedItem>> by_shard(count);
  for (std::vector<HashedItem>& list : by_shard) list.reserve(2 * items.size() / count);
  size_t number = 0;
  for (const RestoredItem& each : items) {
    const uint64_t hash = HashKey(each.key, shards_.context().hash_seed);
    number = shards_.NumberFor(hash);
    by_shard[number].push_back({hash, &each});
  }
  // Starting from the last item's shard spreads the threads over the locks.
  for (size_t i = 0; i < count; ++i, number = (number + 1) % count) {
    if (!by_shard[number].empty()) RestoreInto(shards_[number], by_shard[number]);
  }
}

}  // namespace sherwood::store
