#include "store/eviction/compactor.h"

#include <cstring>
#include <functional>

namespace sherwood::store {

bool Compactor::CompactOnePage() {
  if (!items_.slabs().can_compact()) return false;
  items_.slabs().Compact(std::bind_front(&Compactor::Move, this));
  ++items_.counts().stats().pages_compacted;
  return true;
}

bool Compactor::RetirePage(PageId id) {
  const PageId replacement = items_.slabs().Holds(id) ? items_.arena().TakeReplacement() : 0;
  if (replacement == 0) return false;
  items_.slabs().AddSpare(replacement);
  if (items_.arena().page(id).size_class == 0) return RetireChainPage(id);
  items_.slabs().RetireSlab(id, std::bind_front(&Compactor::Move, this));
  return true;
}

bool Compactor::RetireChainPage(PageId id) {
  const Arena& arena = items_.arena();
  PageId first = id;
  while (arena.page(first).previous != 0) first = arena.page(first).previous;
  if (arena.page(first).head() == 0) return false;
  Item& item = Item::At(arena, arena.page(first).head());
  // Readers pin a value only under this lock.
  const BucketGuard guard(items_.index().Lock(items_.HashOf(item)));
  if (arena.page(first).holders.load(std::memory_order_acquire) > 1) return false;
  const PageId replacement = items_.slabs().RetireChainPage(id);
  Chain chain = item.chain();
  if (id == first) chain.first_page = replacement;
  item.SetField(Item::kHasChain, chain);
  return true;
}

void Compactor::Move(ClassId size_class, Ref from) {
  size_class < SizeClasses::kFirstChunkClass ? MoveHead(size_class, from)
                                             : MoveChunk(size_class, from);
  ++items_.counts().stats().items_moved;
}

void Compactor::MoveHead(ClassId size_class, Ref from) {
  const Arena& arena = items_.arena();
  const Item& item = Item::At(arena, from);
  const Ref to = items_.slabs().Allocate(size_class, item.head_bytes());
  const uint64_t hash = items_.HashOf(item);
  const BucketGuard guard(items_.index().Lock(hash));
  std::memcpy(arena.Address(to), arena.Address(from), item.head_bytes());
  Item& moved = Item::At(arena, to);
  items_.index().Replace(guard.bucket(), hash, item, moved);
  order_.Relink(moved, from);
  if (!moved.has(Item::kHasChain)) return;
  const Chain chain = moved.chain();
  if (chain.first_page != 0) arena.page(chain.first_page).head() = to;
  for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
    if (chain.chunks[i] != 0) std::memcpy(arena.Address(chain.chunks[i]), &to, sizeof to);
  }
}

void Compactor::MoveChunk(ClassId size_class, Ref from) {
  const Arena& arena = items_.arena();
  const size_t bytes = arena.classes().slot_bytes(size_class);
  const Ref to = items_.slabs().Allocate(size_class, bytes);
  Ref head = 0;
  std::memcpy(&head, arena.Address(from), sizeof head);
  Item& item = Item::At(arena, head);
  const BucketGuard guard(items_.index().Lock(items_.HashOf(item)));
  std::memcpy(arena.Address(to), arena.Address(from), bytes);
  Chain chain = item.chain();
  chain.chunks[size_class - SizeClasses::kFirstChunkClass] = to;
  item.SetField(Item::kHasChain, chain);
}

}  // namespace sherwood::store
