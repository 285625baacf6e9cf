#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/descriptor.h"
#include "server/net/socket_address.h"
#include "server/settings/settings.h"

namespace sherwood::server {

enum class Transport : uint8_t { kTcp, kUdp, kUnix };

// A bound, non-blocking socket, and how its clients are to be served.
struct Listener {
  // As in "tcp:127.0.0.1:11211".
  std::string Describe() const {
    return address.Describe(transport == Transport::kUdp ? "udp" : "tcp");
  }

  Descriptor socket;
  Transport transport = Transport::kTcp;
  SocketAddress address;
  std::optional<protocol::Binding> binding;
  ListenAddress::Tls tls = ListenAddress::Tls::kOff;
};

// An empty host stands for all interfaces. Throws StartFailure, which names `flag`.
std::vector<SocketAddress> ResolveListenAddress(const std::string& host, int port,
                                                std::string_view flag);

// Opens the sockets that memcached would for these settings. It changes the umask for a moment, so
// call it before any thread creates files. Throws StartFailure.
std::vector<Listener> OpenListeners(const Settings& settings);

// Writes lines such as "TCP INET: 11211" to `path`, whole or not at all, so that a script learns
// which ports the system chose. Throws StartFailure.
void WritePortFile(const std::vector<Listener>& listeners, const std::string& path);

}  // namespace sherwood::server
