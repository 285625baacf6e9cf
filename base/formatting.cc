#include "base/formatting.h"

#include <fmt/format.h>

#include <utility>

namespace sherwood::inline base {

std::string DescribeBytes(Bytes bytes) {
  for (const auto& [unit, name] : {std::pair{kGiB, "GiB"}, {kMiB, "MiB"}, {kKiB, "KiB"}}) {
    if (bytes < unit) continue;
    return fmt::format("{:.5g} {}", static_cast<double>(bytes) / static_cast<double>(unit), name);
  }
  return fmt::format("{} B", bytes);
}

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

}  // namespace sherwood::inline base
