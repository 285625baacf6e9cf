#include "store/eviction/compactor.h"

#include <cstring>

namespace sherwood::store {

bool Compactor::CompactOnePage() {
  if (!items_.slabs().can_compact()) return false;
  StoreStats& stats = items_.counts().stats();
  items_.slabs().Compact([&](ClassId size_class, Ref from) {
    size_class < SizeClasses::kFirstChunkClass ? MoveHead(size_class, from)
                                               : MoveChunk(size_class, from);
    ++stats.items_moved;
  });
  ++stats.pages_compacted;
  return true;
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
