#include "store/memory/arena.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

#include "base/formatting.h"
#include "base/poison.h"
#include "base/user_error.h"

namespace sherwood::store {
namespace {

constexpr int kMinGranuleBits = 3;
constexpr int kMaxGranuleBits = 9;

constexpr Bytes Addressable(int granule_bits) {
  return (Bytes{1} << (32 + granule_bits)) - kPageBytes;
}

int GranuleBitsFor(Bytes limit_bytes) {
  for (int bits = kMinGranuleBits; bits <= kMaxGranuleBits; ++bits) {
    if (limit_bytes <= Addressable(bits) + kPageBytes) return bits;
  }
  throw UserError(fmt::format("-m is {}, but the most is {}", DescribeBytes(limit_bytes),
                              DescribeBytes(Addressable(kMaxGranuleBits))));
}

// Reserves as much as the machine has, so that the limit can be raised while serving.
std::unique_ptr<Mapping> Reserve(Bytes limit_bytes, int granule_bits) {
  const Bytes machine_bytes = static_cast<Bytes>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  const auto map = [=](Bytes bytes) {
    return std::make_unique<Mapping>(std::min(bytes, Addressable(granule_bits)));
  };
  try {
    return map(std::max(limit_bytes, machine_bytes));
  } catch (const UserError&) {
    return map(limit_bytes);  // strict overcommit, or a limit on address space
  }
}

}  // namespace

Arena::Arena(Bytes limit_bytes)
    : granule_bits_(GranuleBitsFor(limit_bytes)),
      classes_(size_t{1} << granule_bits_),
      memory_(Reserve(limit_bytes, granule_bits_)),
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
  if (free_ != 0) return Pop(free_);
  ++resident_pages_;
  if (released_ == 0) return first_untouched_++;
  // With the last hole filled, huge pages cost no extra memory any more.
  if (page(released_).next == 0) memory_->UseHugePagesFrom(0);
  return Pop(released_);
}

void Arena::Give(PageId first) {
  const MutexLock lock(mutex_);
  size_t count = 0;
  for (; first != 0; ++count) {
    const PageId id = Pop(first);
    Poison(PageAddress(id), kPageBytes);
    page(id).next = std::exchange(free_, id);
  }
  assert(count <= pages_in_use());
  pages_in_use_.fetch_sub(count, std::memory_order_relaxed);
}

bool Arena::ReleaseSome() {
  constexpr int kPagesPerCall = 16;
  const MutexLock lock(mutex_);
  int count = 0;
  for (; count < kPagesPerCall && free_ != 0 && resident_pages_ > limit_pages(); ++count) {
    // The kernel would fill the holes again to make huge pages.
    if (released_ == 0) memory_->StopUsingHugePages();
    const PageId id = Pop(free_);
    memory_->Release((id - 1) * kPageBytes, kPageBytes);
    page(id).next = std::exchange(released_, id);
    --resident_pages_;
  }
  return count > 0;
}

void Arena::Prefault() {
  const MutexLock lock(mutex_);
  for (; resident_pages_ < limit_pages() && first_untouched_ < pages_.size(); ++resident_pages_) {
    std::memset(PageAddress(first_untouched_), 0, kPageBytes);
    page(first_untouched_).next = std::exchange(free_, first_untouched_);
    ++first_untouched_;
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

PageId Arena::Pop(PageId& list) const { return std::exchange(list, page(list).next); }

}  // namespace sherwood::store
