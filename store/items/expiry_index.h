#pragma once

#include <algorithm>
#include <bit>
#include <optional>

#include "base/mapping.h"

namespace sherwood::store {

// Tells where in a shard's index something may have expired, so that a sweep can skip the rest.
// Keys fall into sections by the low bits of their hash, as they do into buckets, and each section
// has a time before which none of its items expires. It takes 4 bytes for each 16 KiB of memory.
// Not thread-safe.
class ExpiryIndex {
 public:
  explicit ExpiryIndex(Bytes share_bytes)
      : complements_(std::bit_ceil(std::max<Bytes>(share_bytes / kPageBytes, 64))) {}

  size_t sections() const { return complements_.size(); }

  void Note(uint64_t hash, Seconds expiry) {
    if (expiry == kNeverExpires) return;
    Seconds& complement = complements_[hash & (sections() - 1)];
    if (~expiry > complement) complement = ~expiry;
    if (expiry < earliest_) earliest_ = expiry;
  }

  bool IsDue(Seconds now) const { return cursor_ != 0 || earliest_ <= now; }

  // Looks at up to a few thousand sections, and gives the first that is due. The caller must Note
  // that section's live items again.
  std::optional<size_t> TakeDueSection(Seconds now) {
    constexpr size_t kSectionsPerCall = 4096;
    if (cursor_ == 0) earliest_ = kNeverExpires;
    std::optional<size_t> due;
    for (const size_t end = std::min(cursor_ + kSectionsPerCall, sections()); !due && cursor_ < end;
         ++cursor_) {
      if (const Seconds expiry = ~complements_[cursor_]; expiry > now) {
        earliest_ = std::min(earliest_, expiry);
      } else {
        complements_[cursor_] = 0;
        due = cursor_;
      }
    }
    cursor_ %= sections();
    return due;
  }

 private:
  // Stored inverted, so that untouched memory means never.
  const SparseArray<Seconds> complements_;
  Seconds earliest_ = kNeverExpires;
  size_t cursor_ = 0;
};

}  // namespace sherwood::store
