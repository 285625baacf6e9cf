#include "store/memory/slabs.h"

#include <algorithm>
#include <bit>
#include <bitset>
#include <cassert>
#include <cstring>
#include <utility>

#include "base/poison.h"

namespace sherwood::store {
namespace {

Ref NextFreeSlot(const Arena& arena, Ref slot) {
  Ref next = 0;
  Unpoison(arena.Address(slot), sizeof next);
  std::memcpy(&next, arena.Address(slot), sizeof next);
  Poison(arena.Address(slot), sizeof next);
  return next;
}

}  // namespace

void ListUsedSlots(const Arena& arena, PageId id, std::vector<Ref>& slots) {
  const Page& page = arena.page(id);
  const char* const begin = arena.PageAddress(id);
  const size_t slot_bytes = arena.classes().slot_bytes(page.size_class);
  std::bitset<kPageBytes / SizeClasses::kMinSlotBytes> is_free;
  for (Ref slot = page.free_slots; slot != 0; slot = NextFreeSlot(arena, slot)) {
    is_free.set((arena.Address(slot) - begin) / slot_bytes);
  }
  slots.clear();
  for (size_t i = 0; i < page.carved; ++i) {
    if (is_free[i]) continue;
    __builtin_prefetch(begin + i * slot_bytes);
    slots.push_back(arena.RefTo(begin + i * slot_bytes));
  }
}

size_t Slabs::Shortfall(const ItemLayout& layout) const {
  size_t needed = layout.pages;
  for (uint64_t full = layout.slot_classes & ~has_free_slot_; full != 0; full &= full - 1) ++needed;
  return needed > spare_count_ ? needed - spare_count_ : 0;
}

void Slabs::AddSpare(PageId id) {
  pages_.Add();
  arena_.page(id).shard.store(shard_mark_, std::memory_order_relaxed);
  PushSpare(id);
}

PageId Slabs::TakeSpare() {
  if (spares_ == 0) return 0;
  pages_.Subtract();
  arena_.page(spares_).shard.store(Page::kNoShard, std::memory_order_relaxed);
  return PopSpare();
}

void Slabs::ReturnSpares() {
  if (spares_ == 0) return;
  pages_.Subtract(std::exchange(spare_count_, 0));
  arena_.Give(std::exchange(spares_, 0));
}

Ref Slabs::Allocate(ClassId size_class, size_t bytes) {
  assert(bytes <= arena_.classes().slot_bytes(size_class));
  Class& owner = classes_[size_class];
  const size_t capacity = arena_.classes().slots_per_page(size_class);
  if (owner.open == 0) {
    const PageId fresh = PopSpare();
    Page& page = arena_.page(fresh);
    page.size_class = size_class;
    page.free_slots = page.used = page.carved = 0;
    Open(owner, fresh);
    ++owner.pages;
    AddFreeSlots(size_class, static_cast<int64_t>(capacity));
  }
  const PageId id = owner.open;
  Page& page = arena_.page(id);
  Ref slot = page.free_slots;
  if (slot != 0) {
    page.free_slots = NextFreeSlot(arena_, slot);
  } else {
    const size_t offset = page.carved++ * arena_.classes().slot_bytes(size_class);
    slot = arena_.RefTo(arena_.PageAddress(id) + offset);
  }
  if (++page.used == capacity) Close(owner, id);
  AddFreeSlots(size_class, -1);
  assert(page.size_class == size_class && page.used <= page.carved && page.carved <= capacity);
  Unpoison(arena_.Address(slot), bytes);
  return slot;
}

void Slabs::Resize(Ref slot, size_t bytes) const {
  if (!kPoisons) return;
  Poison(arena_.Address(slot), SlotBytes(slot));
  Unpoison(arena_.Address(slot), bytes);
}

size_t Slabs::SlotBytes(Ref slot) const {
  return arena_.classes().slot_bytes(arena_.page(Arena::PageOf(slot)).size_class);
}

PageId Slabs::AllocateChain(size_t bytes) {
  const size_t pages = PagesFor(bytes);
  if (pages == 0) return 0;
  // Neighbours in rising order are copied and sent as one run, which is much faster.
  PageId first = spares_;
  if (arena_.page(first).next < first) {
    first = 0;
    for (size_t i = 0; i < pages; ++i) {
      const PageId id = PopSpare();
      arena_.page(id).next = std::exchange(first, id);
    }
  } else {
    PageId last = 0;
    for (size_t i = 0; i < pages; ++i) last = PopSpare();
    arena_.page(last).next = 0;
  }
  for (PageId id = first, previous = 0; id != 0;
       previous = std::exchange(id, arena_.page(id).next)) {
    arena_.page(id).previous = previous;
    arena_.page(id).used = static_cast<uint16_t>(std::min(kPageBytes, bytes));
    bytes -= arena_.page(id).used;
    Unpoison(arena_.PageAddress(id), arena_.page(id).used);
  }
  arena_.page(first).head() = 0;
  arena_.page(first).holders.store(1, std::memory_order_relaxed);
  classes_[SizeClasses::kPageClass].pages += pages;
  return first;
}

void Slabs::Free(Ref slot) {
  const PageId id = Arena::PageOf(slot);
  Page& page = arena_.page(id);
  Class& owner = classes_[page.size_class];
  const size_t capacity = arena_.classes().slots_per_page(page.size_class);
  assert(page.used > 0 && page.free_slots != slot && "the slot is free already");
  assert((arena_.Address(slot) - arena_.PageAddress(id)) % SlotBytes(slot) == 0);
  std::memcpy(arena_.Address(slot), &page.free_slots, sizeof(Ref));
  Poison(arena_.Address(slot), SlotBytes(slot));
  page.free_slots = slot;
  if (page.used-- == capacity) Open(owner, id);
  if (page.used > 0) return AddFreeSlots(page.size_class, 1);
  Close(owner, id);
  --owner.pages;
  AddFreeSlots(page.size_class, 1 - static_cast<int64_t>(capacity));
  PushSpare(id);
}

void Slabs::FreeChain(PageId first) {
  if (first == 0) return;
  // Let go of the pages first. Once the reference is dropped, the last reader may free them.
  size_t count = 0;
  PageId last = first;
  for (PageId id = first; id != 0; id = arena_.page(id).next, ++count) {
    arena_.page(id).shard.store(Page::kNoShard, std::memory_order_relaxed);
    last = id;
  }
  classes_[SizeClasses::kPageClass].pages -= count;
  if (arena_.page(first).holders.fetch_sub(1, std::memory_order_acq_rel) > 1) {
    return pages_.Subtract(count);
  }
  for (PageId id = first; id != 0; id = arena_.page(id).next) {
    arena_.page(id).shard.store(shard_mark_, std::memory_order_relaxed);
    Poison(arena_.PageAddress(id), kPageBytes);
  }
  arena_.page(last).next = std::exchange(spares_, first);
  spare_count_ += count;
}

void Slabs::AddTo(StoreStats& stats) const {
  for (size_t id = 1; id < kClassLimit; ++id) {
    ClassStats& sum = stats.classes[id];

    sum.pages += classes_[id].pages;
    sum.used_slots +=
        classes_[id].pages * arena_.classes().slots_per_page(id) - classes_[id].free_slots;
  }
}

void Slabs::PushSpare(PageId id) {
  Poison(arena_.PageAddress(id), kPageBytes);
  arena_.page(id).size_class = 0;
  arena_.page(id).next = std::exchange(spares_, id);
  ++spare_count_;
}

PageId Slabs::PopSpare() {
  assert(spare_count_ > 0 && spares_ != 0);
  --spare_count_;
  return std::exchange(spares_, arena_.page(spares_).next);
}

void Slabs::Open(Class& owner, PageId id) {
  if (owner.open != 0) arena_.page(owner.open).previous = id;
  arena_.page(id).previous = 0;
  arena_.page(id).next = std::exchange(owner.open, id);
}

void Slabs::Close(Class& owner, PageId id) {
  const Page& page = arena_.page(id);
  (page.previous == 0 ? owner.open : arena_.page(page.previous).next) = page.next;
  if (page.next != 0) arena_.page(page.next).previous = page.previous;
}

void Slabs::AddFreeSlots(ClassId size_class, int64_t count) {
  const uint32_t free_slots = classes_[size_class].free_slots += static_cast<uint32_t>(count);
  const uint64_t bit = uint64_t{1} << size_class;
  has_free_slot_ = free_slots > 0 ? has_free_slot_ | bit : has_free_slot_ & ~bit;
  const bool compactable = free_slots >= arena_.classes().slots_per_page(size_class);
  compactable_ = compactable ? compactable_ | bit : compactable_ & ~bit;
}

PageId Slabs::RetireChainPage(PageId id) {
  Page& old = arena_.page(id);
  const PageId fresh_id = PopSpare();
  Page& fresh = arena_.page(fresh_id);
  Unpoison(arena_.PageAddress(fresh_id), old.used);
  std::memcpy(arena_.PageAddress(fresh_id), arena_.PageAddress(id), old.used);
  fresh.next = old.next;
  fresh.previous = old.previous;
  fresh.used = old.used;
  fresh.head() = old.head();
  fresh.holders.store(1, std::memory_order_relaxed);
  if (old.previous != 0) arena_.page(old.previous).next = fresh_id;
  if (old.next != 0) arena_.page(old.next).previous = fresh_id;
  Retire(id);
  return fresh_id;
}

void Slabs::Retire(PageId id) {
  pages_.Subtract();
  arena_.Retire(id);
}

PageId Slabs::EmptiestPage() const {
  constexpr int kCandidates = 16;
  const Class& owner = classes_[std::countr_zero(compactable_)];
  PageId emptiest = owner.open;
  PageId candidate = owner.open;
  for (int i = 0; i < kCandidates && candidate != 0; ++i, candidate = arena_.page(candidate).next) {
    if (arena_.page(candidate).used < arena_.page(emptiest).used) emptiest = candidate;
  }
  return emptiest;
}

void Slabs::Withdraw(PageId id) {
  const Page& page = arena_.page(id);
  Class& owner = classes_[page.size_class];
  const auto capacity = static_cast<int64_t>(arena_.classes().slots_per_page(page.size_class));
  if (page.used < capacity) Close(owner, id);
  --owner.pages;
  AddFreeSlots(page.size_class, page.used - capacity);
  ListUsedSlots(arena_, id, moving_);
}

}  // namespace sherwood::store
