#include "server/net/socket_address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <array>
#include <cstring>

namespace sherwood::server {
namespace {

template <typename Address>
Address As(const sockaddr_storage& storage) {
  Address address{};
  std::memcpy(&address, &storage, sizeof address);
  return address;
}

}  // namespace

SocketAddress SocketAddress::LocalOf(int fd) {
  SocketAddress address;
  getsockname(fd, address.raw(), &address.length);
  return address;
}

std::string SocketAddress::Host() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (family() == AF_INET) {
    const auto address = As<sockaddr_in>(storage);
    inet_ntop(AF_INET, &address.sin_addr, text.data(), text.size());
  } else if (family() == AF_INET6) {
    const auto address = As<sockaddr_in6>(storage);
    inet_ntop(AF_INET6, &address.sin6_addr, text.data(), text.size());
  } else {
    const auto address = As<sockaddr_un>(storage);
    return {address.sun_path, strnlen(address.sun_path, sizeof address.sun_path)};
  }
  return text.data();
}

uint16_t SocketAddress::Port() const {
  if (family() == AF_INET) return ntohs(As<sockaddr_in>(storage).sin_port);
  if (family() == AF_INET6) return ntohs(As<sockaddr_in6>(storage).sin6_port);
  return 0;
}

std::string SocketAddress::Describe(std::string_view protocol) const {
  if (family() == AF_INET) return fmt::format("{}:{}:{}", protocol, Host(), Port());
  if (family() == AF_INET6) return fmt::format("{}6:[{}]:{}", protocol, Host(), Port());
  return "unix:" + Host();
}

}  // namespace sherwood::server
