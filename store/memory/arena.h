#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/mapping.h"
#include "base/mutex.h"
#include "base/units.h"
#include "store/memory/size_classes.h"

namespace sherwood::store {

// Half the size of a pointer: a slot's distance from the arena's start, in granules. 0 is null.
using Ref = uint32_t;
// 0 is null.
using PageId = uint32_t;

// What is known of a page, kept outside it. Its owner guards it, except for `holders`.
struct Page {
  PageId next;
  PageId previous;
  Ref free_slots;  // each free slot holds the next
  // In a slab, slots in use. In a large value, bytes in use.
  uint16_t used;
  // The slots that were ever handed out. The rest are free without being on the list.
  uint16_t carved;
  // On the first page of a large value: the item, and every reader that pins it.
  std::atomic<uint32_t> holders;
  ClassId size_class;  // 0 unless the page is cut into slots
};

// All item memory, handed out a page at a time. Thread-safe.
class Arena {
 public:
  explicit Arena(Bytes limit_bytes);
  ~Arena();

  const SizeClasses& classes() const { return classes_; }

  char* Address(Ref ref) const { return base_ + (static_cast<size_t>(ref) << granule_bits_); }
  char* PageAddress(PageId id) const { return base_ + static_cast<size_t>(id) * kPageBytes; }
  Ref RefTo(const void* address) const {
    return static_cast<Ref>((static_cast<const char*>(address) - base_) >> granule_bits_);
  }
  PageId PageOf(Ref ref) const {
    return static_cast<PageId>((static_cast<size_t>(ref) << granule_bits_) / kPageBytes);
  }
  Page& page(PageId id) const { return pages_[id]; }
  // The bytes of a large value that lie together from this page on. Moves `id` to the next such
  // run.
  std::span<char> NextRun(PageId& id) const;

  // A page, or null at the limit.
  PageId Take();
  // Gives back a list of pages linked by `next`.
  void Give(PageId first);

  size_t limit_pages() const { return limit_pages_.load(std::memory_order_relaxed); }
  size_t pages_in_use() const { return pages_in_use_.load(std::memory_order_relaxed); }
  size_t free_pages() const;
  // The highest limit that the reserved address space allows.
  Bytes max_limit_bytes() const { return memory_->size(); }
  // Pages in use above a lowered limit stay so until they are given back.
  void SetLimit(size_t pages) { limit_pages_.store(pages, std::memory_order_relaxed); }
  // Returns to the system some free pages that the limit no longer needs. False if there are none.
  bool ReleaseSome();
  void Prefault();

  // No page from this one on was ever handed out.
  PageId first_untouched();
  // For the arena's end: returns these pages to the system, though they still count as in use, and
  // clears the list.
  void Discard(std::vector<PageId>& ids) const;

 private:
  PageId Pop(PageId& list) const;

  const int granule_bits_;
  const SizeClasses classes_;
  const std::unique_ptr<Mapping> memory_;
  char* const base_;  // of page 0, which does not exist
  const SparseArray<Page> pages_;

  alignas(kCacheLineBytes) std::atomic<size_t> limit_pages_;
  std::atomic<size_t> pages_in_use_{0};
  Mutex mutex_;
  PageId free_ GUARDED_BY(mutex_) = 0;      // still resident
  PageId released_ GUARDED_BY(mutex_) = 0;  // returned to the system
  PageId first_untouched_ GUARDED_BY(mutex_) = 1;
  size_t resident_pages_ GUARDED_BY(mutex_) = 0;
};

}  // namespace sherwood::store
