#pragma once

#include <string_view>

#include "protocol/wire/command.h"
#include "protocol/wire/options.h"

namespace sherwood::protocol {

inline constexpr size_t kMaxSaslBytes = 64 * kKiB;

// Parses the packet at `start`, which is inside `input`. If the packet is not complete, returns
// false with `command.end` as far as the input must reach.
bool ParseBinary(std::string_view input, size_t start, const ProtocolOptions& options,
                 bool authenticated, Command& command);

}  // namespace sherwood::protocol
