#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/key.h"
#include "base/units.h"
#include "store/index/copy_versions.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

// One thread's private copies of the items that it keeps reading. Reading a copy writes to nothing
// that another thread sees, so a hot key scales with the threads. Not thread-safe.
//
// An item is copied only once a further read would leave no mark on it, and its copy ends with any
// change to it and with the period, which is at most a second. So nobody can tell a read of a copy
// from a read of the item.
class ReadCache {
 public:
  static constexpr Bytes kMaxBytes = 256 * kKiB;

  explicit ReadCache(const KeyPrefixes& prefixes) : prefixes_(prefixes) {}

  // The key's item, if its copy still holds. Valid until the next Keep.
  const Item* Find(const Key& key, uint32_t period) {
    const size_t first = key.hash % kSets * 2;
    if (hashes_[first] == key.hash) return Check(first, key, period);
    return hashes_[first + 1] == key.hash ? Check(first + 1, key, period) : nullptr;
  }

  bool MayHold(uint64_t hash) const {
    const size_t first = hash % kSets * 2;
    return hashes_[first] == hash || hashes_[first + 1] == hash;
  }

  // Call for each read that left no mark on its item. True if the key deserves a copy.
  bool Nominate(uint64_t hash) { return --reads_to_sample_ == 0 && Sample(hash); }

  // Copies an item that has no whole pages. The copy holds while `version` shows `seen`.
  void Keep(uint64_t hash, const ItemView& item, const CopyVersions::Version& version,
            uint64_t seen, uint32_t period);

  Bytes bytes() const { return bytes_; }

 private:
  // Each set has two places, so two hot keys never push each other out.
  static constexpr size_t kSets = 32;

  struct Copy {
    std::vector<char> bytes;
    const CopyVersions::Version* version = nullptr;  // null without a copy
    uint64_t seen = 0;
    uint64_t reads = 0;
    uint32_t period = 0;
  };

  const Item* Check(size_t place, const Key& key, uint32_t period);
  bool Sample(uint64_t hash);
  void Drop(size_t place);
  // Frees their memory too.
  void DropAll();

  const KeyPrefixes& prefixes_;
  uint32_t reads_to_sample_ = 1;
  uint64_t random_ = 0;
  std::array<uint64_t, 2 * kSets> hashes_{};
  std::array<uint64_t, kSets> last_sampled_{};
  std::array<Copy, 2 * kSets> copies_;
  Bytes bytes_ = 0;
};

}  // namespace sherwood::store
