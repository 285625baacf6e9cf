#pragma once

#include <algorithm>
#include <cstdint>

#include "base/units.h"
#include "protocol/wire/host.h"
#include "protocol/wire/request.h"

namespace sherwood::protocol {

// Clients' absolute times are on the wall clock, which may jump, while the store's clock is
// monotonic. So a time is converted between the two as an offset from `now`, the store's time.

inline Seconds ToStoreTime(ClientExpiry expiry, Seconds now, const Host& host) {
  constexpr ClientExpiry kMaxRelative = ClientExpiry{30} * 24 * 60 * 60;
  if (expiry == 0) return kNeverExpires;
  const int64_t distance = expiry > kMaxRelative ? expiry - host.UnixTime() : expiry;
  return now + static_cast<Seconds>(std::clamp<int64_t>(distance, 0, kNeverExpires - 1 - now));
}

inline int64_t ToUnixTime(Seconds moment, Seconds now, const Host& host) {
  return host.UnixTime() + moment - now;
}

// -1 for an item that never expires.
inline int64_t SecondsLeft(Seconds expiry, Seconds now) {
  return expiry == kNeverExpires ? -1 : std::max<int64_t>(int64_t{expiry} - now, 0);
}

}  // namespace sherwood::protocol
