#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

// Splitting the text that operators type, and quoting it in messages.

namespace sherwood::server {

// Drops ASCII white space and no-break spaces from both ends.
std::string_view Trim(std::string_view text);

std::string Lowercase(std::string_view text);

// The trimmed pieces between any of `separators`, without the empty ones.
std::vector<std::string> SplitList(std::string_view text, std::string_view separators = ",");

// `text` in single quotes, on one line and of bounded length.
std::string Quoted(std::string_view text);

// The name that `typed` is most likely a typo of, or "" if none is close.
std::string_view NearestName(std::string_view typed, std::span<const std::string_view> names);

}  // namespace sherwood::server
