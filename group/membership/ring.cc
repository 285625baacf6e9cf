#include "group/membership/ring.h"

#include "base/key.h"

namespace sherwood::group {

uint64_t GroupHash(std::string_view key) { return HashKey(key, 0); }

Ring::Ring(std::span<const std::string> addresses) : owners_(kSlots) {
  for (size_t slot = 0; slot < kSlots; ++slot) {
    uint64_t highest = 0;
    for (size_t member = 0; member < addresses.size(); ++member) {
      const uint64_t score = HashKey(addresses[member], slot);
      if (score < highest) continue;
      highest = score;
      owners_[slot] = static_cast<MemberId>(member);
    }
  }
}

}  // namespace sherwood::group
