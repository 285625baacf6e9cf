#include "store/shard_audit.h"

#include <fmt/format.h>

#include <cstring>
#include <map>
#include <set>

#include "base/formatting.h"

namespace sherwood::store {
namespace {

// What the items of the eviction order add up to.
struct Census {
  std::map<PartitionId, std::pair<uint64_t, Bytes>> partitions;  // items and bytes
  uint64_t items = 0;
  Bytes bytes = 0;
};

std::string_view FaultOf(const Item& item, const ItemTable& items) {
  const Arena& arena = items.arena();
  const Ref ref = arena.RefTo(&item);
  if (items.index().Find({item.key(arena).text(), items.HashOf(item)}) != &item)
    return "is not in the index";
  if (arena.page(arena.PageOf(ref)).size_class != arena.classes().ForHead(item.head_bytes())) {
    return "is on a page of another size class";
  }
  if (item.older() != 0 && Item::At(arena, item.older()).newer() != ref)
    return "is linked one way only";
  const Chain chain = item.has(Item::kHasChain) ? item.chain() : Chain{};
  for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
    if (chain.chunks[i] != 0 &&
        std::memcmp(arena.Address(chain.chunks[i]), &ref, sizeof ref) != 0) {
      return "has a chunk of another item";
    }
  }
  return {};
}

}  // namespace

std::string AuditShard(Shard& shard) {
  ItemTable& items = shard.items();
  Census census;
  for (const ItemList& list : shard.order().Lists()) {
    for (Ref ref = list.oldest(); ref != 0; ref = Item::At(items.arena(), ref).newer()) {
      const Item& item = Item::At(items.arena(), ref);
      if (const std::string_view fault = FaultOf(item, items); !fault.empty()) {
        return fmt::format("item '{}' {}", Printable(item.key(items.arena()).text()), fault);
      }
      const Bytes footprint = Footprint(items.arena().classes(), item);
      ++census.items;
      census.bytes += footprint;
      ++census.partitions[item.partition()].first;
      census.partitions[item.partition()].second += footprint;
    }
  }

  uint64_t position = 0;
  std::set<const Item*> stubs;  // the index may list an item twice
  do {
    for (const Item* const item : items.List(position)) {
      if (item->is_stub()) stubs.insert(item);
    }
  } while (position != 0);
  uint64_t counted_stubs = 0;
  for (const auto& part : shard.order().partitions().all())
    counted_stubs += part->encoded().flash_items.value();
  if (counted_stubs != stubs.size())
    return fmt::format("the partitions count {} stubs, but hold {}", counted_stubs, stubs.size());
  census.items += stubs.size();
  for (const Item* const stub : stubs) census.bytes += Footprint(items.arena().classes(), *stub);

  for (const auto& [id, held] : census.partitions) {
    const PartitionShard& part = *shard.FindPartition(id);
    if (held == std::pair(part.items.value(), part.used_bytes.value())) continue;
    return fmt::format("partition {} counts {} items in {} bytes, but holds {} in {}", id,
                       part.items.value(), part.used_bytes.value(), held.first, held.second);
  }
  const StoreStats stats = items.ReadStats();
  uint64_t counted = 0;
  Bytes allocated = 0;
  for (size_t id = 1; id < kClassLimit; ++id) {
    counted += stats.classes[id].items;
    allocated += stats.classes[id].used_slots * items.arena().classes().slot_bytes(id);
  }
  if (counted == census.items && allocated == census.bytes) return {};
  return fmt::format("the slabs hold {} items in {} bytes, but the eviction order {} in {}",
                     counted, allocated, census.items, census.bytes);
}

}  // namespace sherwood::store
