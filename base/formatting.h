#pragma once

#include <string>
#include <string_view>

#include "base/units.h"

namespace sherwood {
inline namespace base {

// "96 MiB", "1.5 GiB" or "300 B", for messages.
std::string DescribeBytes(Bytes bytes);
// The same to three digits, for figures that are measured.
std::string DescribeBytesRoughly(Bytes bytes);

// `text` with every byte that is not printable ASCII, and the space and '%', written as %XX.
std::string Printable(std::string_view text);

}  // namespace base
}  // namespace sherwood
