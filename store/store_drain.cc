#include "store/store_drain.h"

#include <algorithm>
#include <mutex>

#include "store/shard_set.h"

namespace sherwood::store {
namespace {

// The system takes a whole huge page back much faster than its parts.
constexpr PageId kPagesPerStretch = kHugePageBytes / kPageBytes;

std::vector<PageId> HeadPages(const Arena& arena, PageId begin, PageId end) {
  std::vector<PageId> pages;
  for (PageId id = begin; id < end; ++id) {
    const ClassId size_class = arena.page(id).size_class;
    if (size_class != 0 && size_class < SizeClasses::kFirstChunkClass) pages.push_back(id);
  }
  return pages;
}

}  // namespace

StoreDrain::StoreDrain(Store& store) {
  for (Arena& arena : store.shards_->arenas()) arenas_.emplace_back(*store.shards_, arena);
}

void StoreDrain::Run(const Visitor& visit) {
  for (ArenaDrain& each : arenas_) each.Run(visit);
}

StoreDrain::ArenaDrain::ArenaDrain(ShardSet& shards, Arena& arena)
    : shards_(shards),
      arena_(arena),
      end_(arena_.first_untouched()),
      ranks_(arena_, shards_.context().clock.now(), HeadPages(arena_, 1, end_)),
      chunks_(arena_) {}

void StoreDrain::ArenaDrain::Run(const Visitor& visit) {
  std::vector<Ref> heads;
  std::vector<PageId> spent;
  for (PageId begin = 0; (begin = next_page_.fetch_add(kPagesPerStretch)) < end_;) {
    for (const PageId id : HeadPages(arena_, begin, std::min(begin + kPagesPerStretch, end_))) {
      ListUsedSlots(arena_, id, heads);
      std::shared_lock reading(packing_);
      for (const Ref head : heads) DrainItem(Item::At(arena_, head), visit, spent);
      reading.unlock();
      spent.push_back(id);
      PackChunksIfDue();
    }
    arena_.Discard(spent);
  }
}

// Nothing changes the shards, so their locks are not needed.
void StoreDrain::ArenaDrain::DrainItem(const Item& item, const Visitor& visit,
                                       std::vector<PageId>& spent) NO_LOCK_ANALYSIS {
  Shard& shard = shards_.For(HashKey(item.key(arena_).text(), shards_.context().hash_seed));
  if (shard.items().StateOf(item) == Found::kLive) {
    const ItemView view(arena_, item);
    visit(view, ranks_.Of(view));
  }
  if (!item.has(Item::kHasChain)) return;
  const Chain chain = item.chain();
  chunks_.Free(chain);
  for (PageId id = chain.first_page; id != 0; id = arena_.page(id).next) spent.push_back(id);
  if (spent.size() >= kPagesPerStretch) arena_.Discard(spent);
}

void StoreDrain::ArenaDrain::PackChunksIfDue() {
  constexpr size_t kMaxPackings = 64;
  const Bytes slack_bytes = end_ * kPageBytes / kMaxPackings;
  if (chunks_.freed_since_packing() < slack_bytes) return;
  const std::unique_lock moving(packing_);
  if (chunks_.freed_since_packing() >= slack_bytes) chunks_.Pack();
}

}  // namespace sherwood::store
