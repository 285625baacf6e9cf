#pragma once

#include <string>
#include <string_view>

namespace sherwood::server {

// A name or prefix for a label or for JSON, which both need UTF-8. One that is not UTF-8, or that
// has a '%' or a control character, is percent-encoded, so no two come out the same.
std::string NameAsText(std::string_view name);
// The inverse. Text that NameAsText could not have produced is returned unchanged.
std::string NameFromText(std::string_view text);

// Replaces each %XX with its byte.
std::string PercentDecoded(std::string_view text);

}  // namespace sherwood::server
