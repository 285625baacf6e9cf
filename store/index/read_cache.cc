#include "store/index/read_cache.h"

#include <utility>

#include "store/memory/item.h"

namespace sherwood::store {

const Item* ReadCache::Check(size_t place, const Key& key, uint32_t period) {
  Copy& copy = copies_[place];
  if (copy.version == nullptr) return nullptr;
  if (copy.period == period && copy.version->load(std::memory_order_acquire) == copy.seen) {
    const auto* const item = reinterpret_cast<const Item*>(copy.bytes.data());
    ++copy.reads;
    return prefixes_.Equals(item->stored_key(), key.text) ? item : nullptr;
  }
  // A copy that served several reads is made again at once. A key that is mostly written must be
  // sampled anew.
  if (copy.reads > 2) {
    last_sampled_[place / 2] = key.hash;
    reads_to_sample_ = 1;
  }
  Drop(place);
  return nullptr;
}

// A key is hot if it is sampled twice running in its set. The gaps vary, so that no pattern of
// reads can hide a key.
bool ReadCache::Sample(uint64_t hash) {
  reads_to_sample_ = 16 + Scale(NextRandomBits(random_), 32);
  return std::exchange(last_sampled_[hash % kSets], hash) == hash;
}

void ReadCache::Keep(uint64_t hash, const ItemView& item, const CopyVersions::Version& version,
                     uint64_t seen, uint32_t period) {
  const auto worth = [&](size_t place) {
    return copies_[place].period == period ? copies_[place].reads : 0;
  };
  const size_t first = hash % kSets * 2;
  const size_t place = worth(first) <= worth(first + 1) ? first : first + 1;
  Copy& copy = copies_[place];
  const size_t needed = item.copy_bytes();
  if (needed > copy.bytes.size()) {
    if (bytes_ + needed > kMaxBytes) DropAll();
    bytes_ += needed - copy.bytes.size();
    copy.bytes = std::vector<char>(needed);
  }
  item.CopyItem(copy.bytes.data());
  copy.version = &version;
  copy.seen = seen;
  copy.reads = 1;
  copy.period = period;
  hashes_[place] = hash;
}

void ReadCache::DropAll() {
  hashes_ = {};
  copies_ = {};
  bytes_ = 0;
}

void ReadCache::Drop(size_t place) {
  hashes_[place] = 0;
  copies_[place].version = nullptr;
  copies_[place].reads = 0;
}

}  // namespace sherwood::store
