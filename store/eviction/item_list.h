#pragma once

#include <cassert>

#include "store/memory/item.h"

namespace sherwood::store {

// A doubly linked list through the links in the items' headers. Not thread-safe.
class ItemList {
 public:
  bool empty() const { return oldest_ == 0; }
  Ref newest() const { return newest_; }
  Ref oldest() const { return oldest_; }

  // An item between two others can be unlinked or relinked through any list, as the ends stay.
  static bool IsAtAnEnd(const Item& item) { return item.newer() == 0 || item.older() == 0; }

  void PushNewest(const Arena& arena, Item& item) {
    item.set_newer(0);
    item.set_older(newest_);
    Relink(arena, item);
  }

  void Unlink(const Arena& arena, const Item& item) {
    assert((item.newer() == 0 ? newest_ : Item::At(arena, item.newer()).older()) ==
           arena.RefTo(&item));
    assert((item.older() == 0 ? oldest_ : Item::At(arena, item.older()).newer()) ==
           arena.RefTo(&item));
    SetOlderOf(arena, item.newer(), item.older());
    SetNewerOf(arena, item.older(), item.newer());
  }

  // Points the neighbours at an item that was copied to another slot.
  void Relink(const Arena& arena, const Item& item) {
    SetOlderOf(arena, item.newer(), arena.RefTo(&item));
    SetNewerOf(arena, item.older(), arena.RefTo(&item));
  }

  // Puts all of another list before this one's oldest item. Neither may be empty.
  void Prepend(const Arena& arena, const ItemList& older) {
    Item::At(arena, oldest_).set_older(older.newest_);
    Item::At(arena, older.newest_).set_newer(oldest_);
    oldest_ = older.oldest_;
  }

 private:
  void SetOlderOf(const Arena& arena, Ref item, Ref older) {
    if (item == 0) {
      newest_ = older;
    } else {
      Item::At(arena, item).set_older(older);
    }
  }

  void SetNewerOf(const Arena& arena, Ref item, Ref newer) {
    if (item == 0) {
      oldest_ = newer;
    } else {
      Item::At(arena, item).set_newer(newer);
    }
  }

  Ref newest_ = 0;
  Ref oldest_ = 0;
};

}  // namespace sherwood::store
