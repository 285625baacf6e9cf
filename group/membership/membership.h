#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "group/membership/boot_clock.h"

namespace sherwood::group {

// A timestamp has seven bits for its server.
inline constexpr size_t kMaxMembers = 128;

// Who is in the group.
struct Membership {
  struct Entry {
    std::string address;
    // Changes when the member registers anew. 0 in a static list.
    int64_t revision = 0;

    bool operator==(const Entry&) const = default;
  };

  // Sorted by address, and with this server among them.
  std::vector<Entry> members;
  // Changes when this server may have been out of the group, so that others took over its keys.
  int64_t registration = 0;
  // Until this time, no member can see a membership that lacks this server.
  BootTime valid_until = BootTime::max();
};

}  // namespace sherwood::group
