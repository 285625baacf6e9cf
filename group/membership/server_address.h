#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

namespace sherwood::group {

struct ServerAddress {
  std::string_view host;
  std::string_view port;
};

// Splits a member's or etcd's HOST:PORT or [IPV6]:PORT. An address that it accepts is safe to put
// in a log, a stat's name or an HTTP header.
inline std::optional<ServerAddress> SplitServerAddress(std::string_view text) {
  constexpr size_t kMax = 253 + 6;
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.size() > kMax) return std::nullopt;
  std::string_view host = text.substr(0, colon);
  const std::string_view port = text.substr(colon + 1);

  const bool is_v6 = host.starts_with('[') && host.ends_with(']');
  if (is_v6) host = host.substr(1, host.size() - 2);
  const std::string_view marks = is_v6 ? ".-_:%" : ".-_";
  const auto fits = [marks](char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           marks.find(c) != std::string_view::npos;
  };
  uint16_t number = 0;
  const char* const end = std::from_chars(port.begin(), port.end(), number).ptr;
  if (host.empty() || !std::ranges::all_of(host, fits) || end != port.end() || number == 0) {
    return std::nullopt;
  }
  return ServerAddress{host, port};
}

}  // namespace sherwood::group
