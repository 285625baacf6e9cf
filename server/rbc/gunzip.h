#pragma once

#include <string>
#include <string_view>

#include "base/units.h"

namespace sherwood::server {

// Throws UserError for damaged data, and TooLarge as soon as the result passes `max_bytes`.
std::string Gunzip(std::string_view compressed, Bytes max_bytes);

}  // namespace sherwood::server
