#include "store/memory/chunk_packer.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstring>

#include "base/poison.h"
#include "store/memory/slabs.h"

namespace sherwood::store {

ChunkPacker::ChunkPacker(Arena& arena) : arena_(arena), used_slots_(arena.first_untouched()) {
  std::vector<Ref> chunks;
  for (PageId id = 1; id < used_slots_.size(); ++id) {
    if (arena.page(id).size_class < SizeClasses::kFirstChunkClass) continue;
    const size_t kind = arena.page(id).size_class - SizeClasses::kFirstChunkClass;
    pages_[kind].push_back(id);
    ListUsedSlots(arena, id, chunks);
    for (const Ref chunk : chunks) used_slots_[id] |= BitOf(kind, chunk);
  }
}

void ChunkPacker::Free(const Chain& chain) {
  for (size_t kind = 0; kind < pages_.size(); ++kind) {
    const Ref chunk = chain.chunks[kind];
    if (chunk == 0) continue;
    used_slots_[Arena::PageOf(chunk)] ^= BitOf(kind, chunk);
    freed_bytes_ += SizeClasses::kChunkBytes[kind];
  }
}

void ChunkPacker::Pack() {
  std::vector<PageId> emptied;
  for (size_t kind = 0; kind < pages_.size(); ++kind) Pack(kind, emptied);
  arena_.Discard(emptied);
  freed_bytes_ = 0;
}

ChunkPacker::SlotMask ChunkPacker::BitOf(size_t kind, Ref chunk) const {
  const size_t offset = arena_.Address(chunk) - arena_.PageAddress(Arena::PageOf(chunk));
  return static_cast<SlotMask>(1U << (offset / SizeClasses::kChunkBytes[kind]));
}

// The emptiest pages fill the holes of the fullest.
void ChunkPacker::Pack(size_t kind, std::vector<PageId>& emptied) {
  std::vector<PageId>& pages = pages_[kind];
  const auto slots = static_cast<int>(kPageBytes / SizeClasses::kChunkBytes[kind]);
  const auto holes = [&](PageId id) { return slots - std::popcount(used_slots_[id].load()); };
  const auto with_holes = std::ranges::partition(pages, [&](PageId id) { return holes(id) == 0; });
  std::ranges::sort(with_holes, {}, holes);
  for (size_t target = pages.size() - with_holes.size(); target < pages.size();) {
    if (holes(pages.back()) == slots) {
      emptied.push_back(pages.back());
      pages.pop_back();
    } else if (holes(pages[target]) == 0 || target + 1 == pages.size()) {
      ++target;
    } else {
      MoveOneChunk(kind, pages.back(), pages[target]);
    }
  }
}

void ChunkPacker::MoveOneChunk(size_t kind, PageId from, PageId to) {
  const size_t bytes = SizeClasses::kChunkBytes[kind];
  const char* const source =
      arena_.PageAddress(from) + std::countr_zero(used_slots_[from].load()) * bytes;
  char* const target = arena_.PageAddress(to) + std::countr_one(used_slots_[to].load()) * bytes;
  Unpoison(target, bytes);
  std::memcpy(target, source, bytes);
  used_slots_[from] ^= BitOf(kind, arena_.RefTo(source));
  used_slots_[to] ^= BitOf(kind, arena_.RefTo(target));

  Ref head = 0;
  std::memcpy(&head, target, sizeof head);
  Item& item = Item::At(arena_, head);
  Chain chain = item.chain();
  assert(chain.chunks[kind] == arena_.RefTo(source));
  chain.chunks[kind] = arena_.RefTo(target);
  item.SetField(Item::kHasChain, chain);
}

}  // namespace sherwood::store
