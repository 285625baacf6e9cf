#pragma once

#include "protocol/wire/host.h"

namespace sherwood::store {
class FlashTier;
}

// The flash tier's figures under the names that tools for extstore read. A region is its page.

namespace sherwood::protocol {

void AppendFlashStats(store::FlashTier& flash, StatList& list);
void AppendFlashSettings(const store::FlashTier& flash, StatList& list);
// The reply to `stats extstore`.
StatList RegionStats(const store::FlashTier& flash);
void ResetFlashStats(store::FlashTier& flash);

}  // namespace sherwood::protocol
