#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "base/units.h"
#include "store/memory/arena.h"

namespace sherwood::store {

class Shard;

// The whole pages at the end of a large value, taken before its item exists so that they can be
// filled in place and with no lock held. They are cache memory: keep them for one system call.
// Unless a Put took them, the destructor frees them, and the thread must then hold no Writer or
// Hit.
class StagedValue {
 public:
  StagedValue() = default;
  StagedValue(StagedValue&& other) noexcept { *this = std::move(other); }
  StagedValue& operator=(StagedValue&& other) noexcept;
  ~StagedValue();

  explicit operator bool() const { return first_page_ != 0; }
  // How many of the value's last bytes belong in the pages, and where they go, in order.
  size_t bytes() const { return bytes_; }
  std::vector<std::span<char>> Places() const;

  // For NewItem::staged_pages.
  PageId* pages() { return &first_page_; }

 private:
  friend class Accessor;
  StagedValue(Shard& shard, PageId first_page, size_t bytes)
      : shard_(&shard), first_page_(first_page), bytes_(bytes) {}

  Shard* shard_ = nullptr;
  PageId first_page_ = 0;
  size_t bytes_ = 0;
};

}  // namespace sherwood::store
