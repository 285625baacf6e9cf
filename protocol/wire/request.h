#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/units.h"
#include "store/accessor.h"

namespace sherwood::protocol {

// An expiry as clients give it: 0 for never, up to 30 days in seconds from now, above that a Unix
// time, and negative for already past.
using ClientExpiry = int64_t;

enum class StoreMode : uint8_t { kSet, kAdd, kReplace, kAppend, kPrepend };

constexpr bool Joins(StoreMode mode) {
  return mode == StoreMode::kAppend || mode == StoreMode::kPrepend;
}

// What a client asks of one key, in no protocol's terms. It points into the input.
struct Request {
  Key key;
  std::string_view value;
  std::optional<ClientExpiry> expiry;
  // On a miss, create the item with this expiry.
  std::optional<ClientExpiry> create;
  // Win the right to refresh the item if it expires before this.
  std::optional<ClientExpiry> refresh_before;
  // Act only on an item with this CAS.
  std::optional<uint64_t> if_cas;
  // The CAS to store. 0 asks for a fresh one.
  uint64_t new_cas = 0;
  uint64_t delta = 1;
  uint64_t initial = 0;
  uint32_t flags = 0;
  StoreMode mode = StoreMode::kSet;
  // The value is over the limit, and was not read.
  bool too_large = false;
  bool decrement = false;
  // A delete marks the item stale; a store with an outdated CAS is kept as stale.
  bool invalidate = false;
  // A delete leaves an item with an empty value.
  bool keep_key = false;
  // A fetch leaves the item's recency alone.
  bool unobtrusive = false;
  // `refresh_before` is compared with `expiry`, not with the one that the item had.
  bool refresh_after_touch = false;
  // An item that is created ends up with `expiry`, not with `create`.
  bool touch_after_create = false;
};

enum class Status : uint8_t {
  kDone,
  kNotFound,
  kNotStored,
  kCasMismatch,
  kNotNumeric,
  kTooLarge,
  kNoMemory,
};

struct Result {
  Status status = Status::kDone;
  bool created = false;
  // A fetch won the right to refresh the item.
  bool won = false;
  // The item before the operation.
  bool was_fetched = false;
  Seconds idle = 0;
  Seconds old_expiry = kNeverExpires;
  // If a request with both `expiry` and `create` created the item: whichever of the two was applied
  // first and then replaced.
  std::optional<Seconds> interim_expiry;
  // The item after the operation.
  Seconds expiry = kNeverExpires;
  uint64_t cas = 0;
  size_t value_bytes = 0;
  uint64_t number = 0;
};

}  // namespace sherwood::protocol
