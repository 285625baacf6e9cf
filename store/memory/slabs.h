#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/counter.h"
#include "store/memory/arena.h"
#include "store/memory/item_layout.h"
#include "store/stats/store_stats.h"

namespace sherwood::store {

// Replaces the contents of `slots` with those that are in use on a page, in rising order.
void ListUsedSlots(const Arena& arena, PageId id, std::vector<Ref>& slots);

// The pages that one shard holds, cut into slots. Not thread-safe, except for pages().
//
// A page belongs to a size class and holds items of any partition. So a partition costs no pages
// of its own, and only one page of each class is ever part empty for long.
class Slabs {
 public:
  Slabs(Arena& arena, size_t shard_number)
      : arena_(arena), shard_mark_(static_cast<uint8_t>(shard_number + 1)) {}

  // How many more spare pages it would take to allocate this item.
  size_t Shortfall(const ItemLayout& layout) const;
  void AddSpare(PageId id);
  // Null if there is none.
  PageId TakeSpare();
  void ReturnSpares();

  // These need the spare pages that Shortfall asks for. Under AddressSanitizer, only the first
  // `bytes` of the slot may be used.
  Ref Allocate(ClassId size_class, size_t bytes);
  PageId AllocateChain(size_t bytes);

  // Changes how many bytes of an allocated slot may be used.
  void Resize(Ref slot, size_t bytes) const;
  void Free(Ref slot);
  // A pinned chain goes back to the arena when its last reader lets go.
  void FreeChain(PageId first);

  // Whether some class has a page's worth of free slots, scattered over its pages.
  bool can_compact() const { return compactable_ != 0; }
  // Empties a page of such a class, which becomes spare. Calls move(class, slot) for each slot
  // in use on it, which must allocate another slot and copy the contents there.
  template <typename Move>
  void Compact(Move move) {
    const PageId id = EmptiestPage();
    Empty(id, move);
    PushSpare(id);
  }

  bool Holds(PageId id) const {
    return arena_.page(id).shard.load(std::memory_order_relaxed) == shard_mark_;
  }
  // These two need a spare page. They move what a page holds elsewhere, and retire it to the arena.
  template <typename Move>
  void RetireSlab(PageId id, Move move) {
    Empty(id, move);
    Retire(id);
  }
  // Nobody may be able to read the value meanwhile. Returns the page that takes its place.
  PageId RetireChainPage(PageId id);

  size_t pages() const { return pages_.value(); }
  void AddTo(StoreStats& stats) const;

 private:
  struct Class {
    PageId open = 0;  // the list of pages that have a free slot
    uint32_t free_slots = 0;
    uint32_t pages = 0;
  };

  size_t SlotBytes(Ref slot) const;
  void PushSpare(PageId id);
  PageId PopSpare();
  void Open(Class& owner, PageId id);
  void Close(Class& owner, PageId id);
  void AddFreeSlots(ClassId size_class, int64_t count);
  PageId EmptiestPage() const;
  // Takes a page out of its class, and lists its slots that are in use in `moving_`.
  void Withdraw(PageId id);
  template <typename Move>
  void Empty(PageId id, Move move) {
    Withdraw(id);
    for (const Ref slot : moving_) move(arena_.page(id).size_class, slot);
  }
  void Retire(PageId id);

  Arena& arena_;
  const uint8_t shard_mark_;
  std::array<Class, kClassLimit> classes_{};
  // A bit for each class.
  uint64_t has_free_slot_ = 0;
  uint64_t compactable_ = 0;
  PageId spares_ = 0;
  size_t spare_count_ = 0;
  Counter pages_;
  std::vector<Ref> moving_;
};

}  // namespace sherwood::store
