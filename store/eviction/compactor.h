#pragma once

#include "store/eviction/eviction_order.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// Moves items to empty a page. That turns scattered free slots into a free page, or lets the arena
// shrink. Needs the shard's lock.
class Compactor {
 public:
  Compactor(ItemTable& items, EvictionOrder& order) : items_(items), order_(order) {}

  // Makes one page spare. False if no class has a page's worth of free slots.
  bool CompactOnePage();
  // Moves what the page holds elsewhere, and retires it to the arena. False if that cannot be done
  // now: the page is not this shard's, its value is being sent or received, or no page is free.
  bool RetirePage(PageId id);

 private:
  bool RetireChainPage(PageId id);
  void Move(ClassId size_class, Ref from);
  void MoveHead(ClassId size_class, Ref from);
  void MoveChunk(ClassId size_class, Ref from);

  ItemTable& items_;
  EvictionOrder& order_;
};

}  // namespace sherwood::store
