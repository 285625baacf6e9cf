#pragma once

#include "store/eviction/eviction_order.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// Turns scattered free slots into a free page, by moving the items of one page into the other pages
// of its size class. Needs the shard's lock.
class Compactor {
 public:
  Compactor(ItemTable& items, EvictionOrder& order) : items_(items), order_(order) {}

  // Makes one page spare. False if no class has a page's worth of free slots.
  bool CompactOnePage();

 private:
  void MoveHead(ClassId size_class, Ref from);
  void MoveChunk(ClassId size_class, Ref from);

  ItemTable& items_;
  EvictionOrder& order_;
};

}  // namespace sherwood::store
