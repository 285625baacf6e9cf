#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/mapping.h"
#include "base/mutex.h"
#include "base/units.h"
#include "store/memory/key_prefixes.h"
#include "store/memory/size_classes.h"

namespace sherwood::store {

// Half the size of a pointer: a slot's distance from its arena's start, in granules. 0 is null.
using Ref = uint32_t;
// 0 is null.
using PageId = uint32_t;

// What is known of a page, kept outside it. Its owner guards it, except for the atomic fields.
struct Page {
  static constexpr uint8_t kNoShard = 0;

  // On the first page of a large value: its item, or null while it is only staged.
  Ref& head() { return free_slots; }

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
  // The number of the shard that holds it, plus 1. It changes only under that shard's lock.
  std::atomic<uint8_t> shard;
  bool is_free;  // the arena's lock guards it
};

// Item memory that 32-bit references can address, handed out a page at a time. Thread-safe.
//
// The pages that were ever handed out lie together at its start. To give memory back to the system,
// it moves that end down, so huge pages stay whole.
class Arena {
 public:
  static constexpr Bytes kMaxBytes = (Bytes{1} << 32) * SizeClasses::kGranuleBytes;

  // The limit can later be raised to `reserved_bytes`, if the system allows so much address space.
  // Throws UserError if it does not even allow the limit.
  Arena(Bytes limit_bytes, Bytes reserved_bytes, const KeyPrefixes& key_prefixes);
  ~Arena();

  const SizeClasses& classes() const { return classes_; }
  const KeyPrefixes& key_prefixes() const { return key_prefixes_; }

  char* Address(Ref ref) const { return base_ + ref * SizeClasses::kGranuleBytes; }
  char* PageAddress(PageId id) const { return base_ + static_cast<size_t>(id) * kPageBytes; }
  Ref RefTo(const void* address) const {
    return static_cast<Ref>(static_cast<size_t>(static_cast<const char*>(address) - base_) /
                            SizeClasses::kGranuleBytes);
  }
  static PageId PageOf(Ref ref) { return ref / (kPageBytes / SizeClasses::kGranuleBytes); }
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
  void Prefault();

  // These three give back what lies beyond a lowered limit, and take one caller at a time.

  struct Shrinking {
    bool has_shrunk = false;
    PageId obstacle = 0;  // the last page, if it lies beyond the limit and is in use
  };
  // Moves the end down over some free pages.
  Shrinking ShrinkSome();
  // A free page for what the obstacle holds, even at the limit. Null if there is none.
  PageId TakeReplacement();
  // Takes the obstacle, once it is empty.
  void Retire(PageId id);

  // No page from this one on is in use.
  PageId first_untouched();
  // For the arena's end: returns these pages to the system, though they still count as in use, and
  // clears the list.
  void Discard(std::vector<PageId>& ids) const;

 private:
  void PushFree(PageId id) REQUIRES(mutex_);
  PageId TakeFree(PageId id) REQUIRES(mutex_);
  void DropLastPage() REQUIRES(mutex_);

  const KeyPrefixes& key_prefixes_;
  const SizeClasses classes_;
  const std::unique_ptr<Mapping> memory_;
  char* const base_;  // of page 0, which does not exist
  const SparseArray<Page> pages_;

  alignas(kCacheLineBytes) std::atomic<size_t> limit_pages_;
  std::atomic<size_t> pages_in_use_{0};
  Mutex mutex_;
  PageId free_ GUARDED_BY(mutex_) = 0;  // a doubly linked list
  PageId first_untouched_ GUARDED_BY(mutex_) = 1;
};

}  // namespace sherwood::store
