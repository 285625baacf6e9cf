#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "base/units.h"

// Parsers for values as operators write them in flags, files and commands. Each throws a UserError
// that quotes the text and says what is valid; the caller adds the place. Bounds are inclusive.

namespace sherwood::server {

int64_t ParseInteger(std::string_view text, int64_t min, int64_t max);
int ParseInt(std::string_view text, int min, int max);

// Finite, and within the bounds.
double ParseNumber(std::string_view text, double min, double max);

// "0.25" or "25%".
double ParseShare(std::string_view text, double min, double max);

// true, yes, on or 1, and their opposites.
bool ParseSwitch(std::string_view text);

// The position of `text` in `names`, in any case.
size_t ParseChoice(std::string_view text, std::initializer_list<std::string_view> names);

// "1.5", "250ms", "30s", "5m" or "1h", in seconds.
double ParseSeconds(std::string_view text, double min, double max);

// "512k", "64 MB" or "1.5GiB". Every unit is a power of 1024, as in memcached. A bare number
// counts in `bare_unit`.
Bytes ParseSize(std::string_view text, Bytes bare_unit, Bytes min, Bytes max);

// A size, a count of bytes, or a share of `memory_bytes` such as "25%".
Bytes ParsePartitionSize(std::string_view text, Bytes memory_bytes);
// The same, or "none".
Bytes ParsePartitionMaximum(std::string_view text, Bytes memory_bytes);

// The upper bound of every size.
inline constexpr Bytes kMaxSizeBytes = kGiB * 1024 * 64;

}  // namespace sherwood::server
