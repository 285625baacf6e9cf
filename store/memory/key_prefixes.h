#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "base/mapping.h"
#include "base/units.h"

namespace sherwood::store {

// 0 is the empty prefix.
using PrefixId = uint8_t;

// A key as an item holds it.
struct StoredKey {
  PrefixId prefix = 0;
  std::string_view suffix;
};

// The beginnings that many keys share, which their items then leave out. Each partition has one for
// its new items. Thread-safe, but a prefix may be defined only while no item has its id.
class KeyPrefixes {
 public:
  static constexpr size_t kIds = 256;
  static constexpr size_t kMaxBytes = 127;

  std::string_view Text(PrefixId id) const { return {texts_[id].bytes.data(), texts_[id].size}; }
  void Define(PrefixId id, std::string_view text) {
    texts_[id].size = static_cast<uint8_t>(text.copy(texts_[id].bytes.data(), kMaxBytes));
  }

  PrefixId CurrentOf(PartitionId id) const { return current_[id].load(std::memory_order_acquire); }
  void SetCurrent(PartitionId id, PrefixId prefix) {
    current_[id].store(prefix, std::memory_order_release);
  }

  // Call under a shard's lock, and store the item before releasing it.
  StoredKey Shorten(std::string_view key, PartitionId partition) const {
    const PrefixId id = CurrentOf(partition);
    if (key.size() < Text(id).size() || !Matches(key.data(), Text(id))) return {0, key};
    return {id, key.substr(Text(id).size())};
  }
  size_t BytesOf(StoredKey key) const { return texts_[key.prefix].size + key.suffix.size(); }
  bool Equals(StoredKey stored, std::string_view key) const {
    const std::string_view prefix = Text(stored.prefix);
    return key.size() == prefix.size() + stored.suffix.size() &&
           Matches(key.data() + prefix.size(), stored.suffix) && Matches(key.data(), prefix);
  }

 private:
  // Most pieces of keys take two words, which is too little to pay for a call of memcmp.
  static bool Matches(const char* text, std::string_view piece) {
    constexpr size_t kWord = sizeof(uint64_t);
    const size_t size = piece.size();
    const auto ends_match = [&](size_t bytes) {
      return std::memcmp(text, piece.data(), bytes) == 0 &&
             std::memcmp(text + size - bytes, piece.data() + size - bytes, bytes) == 0;
    };
    if (size >= kWord && size <= 2 * kWord) return ends_match(kWord);
    if (size >= kWord / 2 && size < kWord) return ends_match(kWord / 2);
    return size == 0 || std::memcmp(text, piece.data(), size) == 0;
  }

  struct Prefix {
    uint8_t size;
    std::array<char, kMaxBytes> bytes;
  };

  const SparseArray<Prefix> texts_{kIds};
  const SparseArray<std::atomic<PrefixId>> current_{kMaxPartitions};
};

// A stored key in one piece again. It may point into the item.
class WholeKey {
 public:
  WholeKey(const KeyPrefixes& prefixes, StoredKey key) : text_(key.suffix) {
    if (key.prefix == 0) return;
    const std::string_view prefix = prefixes.Text(key.prefix);
    std::memcpy(buffer_.data(), prefix.data(), prefix.size());
    std::memcpy(buffer_.data() + prefix.size(), key.suffix.data(), key.suffix.size());
    text_ = {buffer_.data(), prefix.size() + key.suffix.size()};
  }
  WholeKey(const WholeKey&) = delete;
  WholeKey& operator=(const WholeKey&) = delete;

  std::string_view text() const { return text_; }

 private:
  std::string_view text_;
  std::array<char, kMaxKeyBytes> buffer_;
};

}  // namespace sherwood::store
