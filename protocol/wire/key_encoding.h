#pragma once

#include <span>
#include <string>
#include <string_view>

namespace sherwood::protocol {

// Encodings that let a key of arbitrary bytes appear in a line of text.

// True if the key can stand in a line as it is.
bool IsPlainKey(std::string_view key);

// Every byte but RFC 3986's unreserved characters as %XX.
std::string PercentEncode(std::string_view key);

std::string Base64Encode(std::string_view key);
// Decodes into `buffer`. Empty if `text` is not padded base64 or does not fit.
std::string_view Base64Decode(std::string_view text, std::span<char> buffer);

}  // namespace sherwood::protocol
