#pragma once

#include <span>
#include <string_view>

namespace sherwood::protocol {

// The words after a command's name.
using Arguments = std::span<const std::string_view>;

// These commands tune parts of memcached that need no tuning here. So that scripts keep working,
// each checks its arguments as memcached does and returns the reply line, but changes nothing.

std::string_view CheckSlabsTuning(Arguments arguments);
std::string_view CheckLruTuning(Arguments arguments);
std::string_view CheckCrawlerTuning(Arguments arguments);
std::string_view CheckExtstoreTuning(Arguments arguments);

}  // namespace sherwood::protocol
