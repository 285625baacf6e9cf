#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace sherwood::server {

// An IPv4, IPv6 or Unix address. A plain value.
struct SocketAddress {
  static SocketAddress LocalOf(int fd);

  sockaddr* raw() { return reinterpret_cast<sockaddr*>(&storage); }
  int family() const { return storage.ss_family; }
  // The address without brackets, or the path.
  std::string Host() const;
  // 0 for a Unix address.
  uint16_t Port() const;
  // As `stats conns` writes it, given "tcp" or "udp": "tcp:127.0.0.1:11211", "udp6:[::1]:11211",
  // "unix:/run/cache".
  std::string Describe(std::string_view protocol) const;

  sockaddr_storage storage{};
  socklen_t length = sizeof storage;
};

}  // namespace sherwood::server
