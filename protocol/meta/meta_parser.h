#pragma once

#include <string_view>

#include "protocol/wire/command.h"

namespace sherwood::protocol {

inline constexpr size_t kMaxMetaWords = 20;
// Including the flag's letter, O.
inline constexpr size_t kMaxOpaqueBytes = 32;

// Fills in a meta command that has its verb and an empty request. Returns the error line, or an
// empty string if the key and the flags are valid.
std::string_view ParseMetaArguments(std::string_view key, std::string_view flags, Command& command);

}  // namespace sherwood::protocol
