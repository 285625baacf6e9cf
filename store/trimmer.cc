#include "store/trimmer.h"

#include <algorithm>

namespace sherwood::store {

// The index lies outside the limit, as memcached's does, and so do the queues for flash and
// compression. But with tiny items they would add a quarter to the process, so what they take
// beyond an allowance comes out of item memory. So do dictionaries.
bool Trimmer::TrimSome(Bytes limit_bytes) {
  constexpr Bytes kLimitBytesPerFreeTableByte = 12;
  constexpr Bytes kLimitBytesPerFlashBufferByte = 32;
  constexpr size_t kSparePages = 8;
  Bytes table_bytes = 0;
  bool has_worked = false;
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    has_worked |= shard.items().index().ShrinkSome();
    table_bytes += shard.items().index().bytes() + shard.queues().MemoryBytes();
  }

  Arenas& arenas = shards_.arenas();
  const Bytes limit = std::min(limit_bytes, arenas.max_limit_bytes());
  // The buffers for reading flash come and go too quickly to follow, so their share is set aside.
  const bool has_flash = shards_.context().encodings.max_flash_value_bytes > 0;
  const Bytes buffer_bytes = has_flash ? limit / kLimitBytesPerFlashBufferByte : 0;
  const Bytes allowance = std::max(limit / kLimitBytesPerFreeTableByte - buffer_bytes, kMiB);
  const Bytes charged = std::min(table_bytes - std::min(table_bytes, allowance), limit / 4) +
                        std::min(shards_.context().encodings.dictionaries.MemoryBytes(), limit / 2);
  for (Arena& arena : arenas) {
    size_t pages = (limit - charged) / arenas.size() / kPageBytes;
    // While values can move to flash, the limit follows them down, so that none is evicted.
    if (shards_.context().encodings.flash_makes_room)
      pages = std::max<size_t>(
          pages, std::min<size_t>(arena.limit_pages(), arena.pages_in_use() + kSparePages));
    arena.SetLimit(pages);
    has_worked |= FreePages(arena);
    has_worked |= ShrinkArena(arena);
  }
  return has_worked;
}

bool Trimmer::FreePages(const Arena& arena) {
  int freed = 0;
  for (; freed < kPagesPerSlice && arena.pages_in_use() > arena.limit_pages(); ++freed) {
    Shard& largest = *std::max_element(shards_.begin(), shards_.end(), [&](auto& a, auto& b) {
      return std::pair(&a.arena() == &arena, a.pages()) <
             std::pair(&b.arena() == &arena, b.pages());
    });
    largest.mutex().YieldToWaiters();
    const ShardLock lock(largest);
    largest.order().AllowMoreSteps();
    const PageId id = largest.evictor().FreePage();
    if (id == 0) break;
    largest.items().slabs().AddSpare(id);  // which the lock gives back to the arena
  }
  return freed > 0;
}

// No item moves until all evictions are done, as it might be the next to go.
bool Trimmer::ShrinkArena(Arena& arena) {
  bool has_shrunk = false;
  for (int i = 0; i < kPagesPerSlice; ++i) {
    const Arena::Shrinking step = arena.ShrinkSome();
    has_shrunk |= step.has_shrunk;
    if (step.obstacle == 0 || arena.pages_in_use() > arena.limit_pages()) break;
    const size_t owner = arena.page(step.obstacle).shard.load(std::memory_order_relaxed);
    if (owner == Page::kNoShard) break;
    Shard& shard = shards_[owner - 1];
    shard.mutex().YieldToWaiters();
    const ShardLock lock(shard);
    if (!shard.evictor().RetirePage(step.obstacle)) break;
    has_shrunk = true;
  }
  return has_shrunk;
}

}  // namespace sherwood::store
