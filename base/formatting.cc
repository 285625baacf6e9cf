#include "base/formatting.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace sherwood {
inline namespace base {
namespace {

std::string DescribeBytesTo(int digits, Bytes bytes) {
  for (const auto& [unit, name] : {std::pair{kGiB, "GiB"}, {kMiB, "MiB"}, {kKiB, "KiB"}}) {
    if (bytes < unit) continue;
    const double units = static_cast<double>(bytes) / static_cast<double>(unit);
    // Whole units show in full, never with an exponent.
    const auto whole_digits = static_cast<int>(fmt::formatted_size("{:.0f}", units));
    return fmt::format("{:.{}g} {}", units, std::max(digits, whole_digits), name);
  }
  return fmt::format("{} B", bytes);
}

}  // namespace

std::string DescribeBytes(Bytes bytes) { return DescribeBytesTo(5, bytes); }
std::string DescribeBytesRoughly(Bytes bytes) { return DescribeBytesTo(3, bytes); }

std::string Printable(std::string_view text) {
  std::string printable;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte > ' ' && byte < 0x7f && c != '%') {
      printable += c;
    } else {
      printable += fmt::format("%{:02X}", byte);
    }
  }
  return printable;
}

}  // namespace base
}  // namespace sherwood
