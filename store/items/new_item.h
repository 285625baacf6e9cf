#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "base/units.h"
#include "store/memory/item.h"

namespace sherwood::store {

struct NewItem {
  // The value is the two parts joined. Neither may point into the store.
  std::array<std::string_view, 2> value;
  uint32_t flags = 0;
  Seconds expiry = kNeverExpires;
  // 0 asks for a fresh one.
  uint64_t cas = 0;
  bool stale = false;
  bool token_sent = false;
  // If set, it names the first of the pages that already hold the end of the value, which is then
  // not read from `value`. They must have been staged for this key, length, flags and CAS. A store
  // that succeeds takes the pages, and sets the id to 0.
  PageId* staged_pages = nullptr;
  // Only a warm restart and Shard::Rewrite give other forms. `value` is then what lies in memory.
  Form form = Form::kPlain;
  FlashLocation location;  // of a stub

  size_t value_bytes() const { return value[0].size() + value[1].size(); }
};

enum class PutResult : uint8_t {
  kStored,
  kTooLarge,  // for the whole cache, or for its partition's maximum
  kNoMemory,  // eviction is off, or what it freed stayed pinned for too long
};

// What a lookup found. An expired or flushed item is called dead, and the lookup removes it.
enum class Found : uint8_t {
  kLive,
  kNothing,
  kExpired,
  kFlushed,
  // The item is live, but its value must first be read from flash. The lookup had no effect.
  kOnFlash,
};

// What the caller of a lookup will read of the item.
enum class Needs : uint8_t { kMetadata, kValue };

// How an item had been used before a warm restart.
struct RestoredMetadata {
  Seconds idle_seconds = 0;
  bool fetched = false;
  int heat = 0;
};

}  // namespace sherwood::store
