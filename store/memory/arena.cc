#include "store/memory/arena.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

#include "base/poison.h"
#include "base/user_error.h"

namespace sherwood::store {
namespace {

// Page 0 takes the references of one page.
std::unique_ptr<Mapping> Reserve(Bytes limit_bytes, Bytes reserved_bytes) {
  const auto map = [](Bytes bytes) {
    return std::make_unique<Mapping>(std::min(bytes, Arena::kMaxBytes - kPageBytes));
  };
  try {
    return map(std::max(limit_bytes, reserved_bytes));
  } catch (const UserError&) {
    return map(limit_bytes);  // strict overcommit, or a limit on address space
  }
}

}  // namespace

Arena::Arena(Bytes limit_bytes, Bytes reserved_bytes, const KeyPrefixes& key_prefixes)
    : key_prefixes_(key_prefixes),
      memory_(Reserve(limit_bytes, reserved_bytes)),
      base_(memory_->data() - kPageBytes),
      pages_(memory_->size() / kPageBytes + 1),
      limit_pages_(std::min<Bytes>(limit_bytes, memory_->size()) / kPageBytes) {
  memory_->UseHugePagesFrom(0);
}

// The next mapping at this address must not inherit the poison.
Arena::~Arena() { Unpoison(PageAddress(1), (first_untouched_ - size_t{1}) * kPageBytes); }

std::span<char> Arena::NextRun(PageId& id) const {
  char* const begin = PageAddress(id);
  size_t bytes = 0;
  for (bool adjacent = true; adjacent; id = page(id).next) {
    bytes += page(id).used;
    adjacent = page(id).next == id + 1;
  }
  return {begin, bytes};
}

size_t Arena::free_pages() const {
  const size_t limit = limit_pages();
  return limit - std::min(limit, pages_in_use());
}

PageId Arena::Take() {
  if (free_pages() == 0) return 0;  // a full cache never takes the lock
  const MutexLock lock(mutex_);
  if (free_pages() == 0) return 0;
  pages_in_use_.fetch_add(1, std::memory_order_relaxed);
  return free_ != 0 ? TakeFree(free_) : first_untouched_++;
}

void Arena::Give(PageId first) {
  const MutexLock lock(mutex_);
  size_t count = 0;
  for (; first != 0; ++count) {
    const PageId id = std::exchange(first, page(first).next);
    Poison(PageAddress(id), kPageBytes);
    PushFree(id);
  }
  assert(count <= pages_in_use());
  pages_in_use_.fetch_sub(count, std::memory_order_relaxed);
}

void Arena::PushFree(PageId id) {
  page(id).shard.store(Page::kNoShard, std::memory_order_relaxed);
  page(id).is_free = true;
  page(id).previous = 0;
  page(id).next = std::exchange(free_, id);
  page(page(id).next).previous = id;  // nothing reads that of page 0
}

PageId Arena::TakeFree(PageId id) {
  Page& taken = page(id);
  (taken.previous == 0 ? free_ : page(taken.previous).next) = taken.next;
  page(taken.next).previous = taken.previous;
  taken.is_free = false;
  return id;
}

Arena::Shrinking Arena::ShrinkSome() {
  constexpr size_t kPagesPerCall = kHugePageBytes / kPageBytes;
  const MutexLock lock(mutex_);
  Shrinking result;
  for (size_t i = 0; i < kPagesPerCall && first_untouched_ - 1 > limit_pages(); ++i) {
    if (!page(first_untouched_ - 1).is_free) {
      result.obstacle = first_untouched_ - 1;
      break;
    }
    TakeFree(first_untouched_ - 1);
    DropLastPage();
    result.has_shrunk = true;
  }
  return result;
}

PageId Arena::TakeReplacement() {
  const MutexLock lock(mutex_);
  if (free_ == 0) return 0;
  pages_in_use_.fetch_add(1, std::memory_order_relaxed);
  return TakeFree(free_);
}

void Arena::Retire(PageId id) {
  const MutexLock lock(mutex_);
  pages_in_use_.fetch_sub(1, std::memory_order_relaxed);
  page(id).size_class = 0;
  page(id).shard.store(Page::kNoShard, std::memory_order_relaxed);
  // The limit may have been raised meanwhile, and the end with it.
  id == first_untouched_ - 1 ? DropLastPage() : PushFree(id);
}

void Arena::DropLastPage() {
  const Bytes offset = (--first_untouched_ - Bytes{1}) * kPageBytes;
  Unpoison(PageAddress(first_untouched_), kPageBytes);
  if (offset % kHugePageBytes == 0)
    memory_->Release(offset, std::min<Bytes>(kHugePageBytes, memory_->size() - offset));
}

void Arena::Prefault() {
  const MutexLock lock(mutex_);
  while (first_untouched_ - 1 < limit_pages()) {
    std::memset(PageAddress(first_untouched_), 0, kPageBytes);
    PushFree(first_untouched_++);
  }
}

PageId Arena::first_untouched() {
  const MutexLock lock(mutex_);
  return first_untouched_;
}

void Arena::Discard(std::vector<PageId>& ids) const {
  std::ranges::sort(ids);
  for (size_t first = 0, end = 1; first < ids.size(); first = end++) {
    while (end < ids.size() && ids[end] == ids[end - 1] + 1) ++end;
    Poison(PageAddress(ids[first]), (end - first) * kPageBytes);
    memory_->Release((ids[first] - 1) * kPageBytes, (end - first) * kPageBytes);
  }
  ids.clear();
}

}  // namespace sherwood::store
