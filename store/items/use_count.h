#pragma once

#include "base/key.h"
#include "store/items/access_clock.h"
#include "store/memory/item.h"

namespace sherwood::store {

// A burst of uses says little about the next, so uses within this many ticks count once.
inline constexpr uint32_t kBurstTicks = 4;

// The count after one more use. It is exact up to 3. Then it steps with a chance that halves each
// time, so 7 stands for about 33 uses.
inline uint32_t NextUseCount(uint32_t count, uint64_t hash, Moment now) {
  if (count < 3) return count + 1;
  const bool steps =
      count < AccessBits::kCountMask && SplitBits(hash + now.epoch()) >> (34 - count) == 0;
  return count + (steps ? 1 : 0);
}

// An item's access bits after a use. They change only a few times in an epoch, so reads of a hot
// item seldom write to it.
inline uint32_t AfterUse(const Item& item, uint32_t word, uint64_t hash, const AccessClock& clock,
                         Moment now) {
  const uint32_t count = AccessBits::Count(word);
  if (!item.is_ranked()) return AccessBits::WithStamp(word + (count < 3 ? 1 : 0), now.epoch());
  if (AccessBits::HasStamp(word, now.epoch())) return word | AccessBits::kUsed;

  if (clock.IsFromEarlierPeriod(AccessBits::Stamp(word), now, kBurstTicks))
    word += NextUseCount(count, hash, now) - count;
  return AccessBits::WithStamp(word | AccessBits::kUsed, now.epoch());
}

}  // namespace sherwood::store
