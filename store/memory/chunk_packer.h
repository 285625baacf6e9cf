#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "store/memory/item.h"

namespace sherwood::store {

// Frees the pages of chunks while a store is drained. The chunks on one page belong to items that
// leave at unrelated times, so few pages would empty before the end. This moves the chunks that
// remain together. It bypasses the Slabs, which must not be used again.
class ChunkPacker {
 public:
  explicit ChunkPacker(Arena& arena);

  // These two may run on many threads at once.
  void Free(const Chain& chain);
  Bytes freed_since_packing() const { return freed_bytes_.load(std::memory_order_relaxed); }

  // Discards every page that can be emptied. Nothing else may use the arena meanwhile.
  void Pack();

 private:
  using SlotMask = uint8_t;
  static_assert(kPageBytes / SizeClasses::kChunkBytes.back() <= 8 * sizeof(SlotMask));

  // In these, `kind` is an index into SizeClasses::kChunkBytes.
  SlotMask BitOf(size_t kind, Ref chunk) const;
  void Pack(size_t kind, std::vector<PageId>& emptied);
  void MoveOneChunk(size_t kind, PageId from, PageId to);

  Arena& arena_;
  std::array<std::vector<PageId>, SizeClasses::kChunkBytes.size()> pages_;  // by kind
  std::vector<std::atomic<SlotMask>> used_slots_;                           // by page
  std::atomic<Bytes> freed_bytes_{0};
};

}  // namespace sherwood::store
