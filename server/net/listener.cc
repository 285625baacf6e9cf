#include "server/net/listener.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <memory>

#include "server/process/start_failure.h"

namespace sherwood::server {
namespace {

constexpr int kSocketFlags = SOCK_NONBLOCK | SOCK_CLOEXEC;
// A reply leaves as one burst of datagrams. The system lowers this to its own maximum.
constexpr int kUdpSendBufferBytes = 16 * kMiB;

void SetOption(const Descriptor& socket, int level, int name, int value = 1) {
  setsockopt(socket.get(), level, name, &value, sizeof value);
}

[[noreturn]] void FailToListen(const std::string& place, const std::string& cause) {
  throw StartFailure(EX_OSERR, fmt::format("failed to listen on {}: {}", place, cause));
}

// On failure, returns false with the cause in errno.
bool BindInternet(Listener& listener, int backlog) {
  const bool udp = listener.transport == Transport::kUdp;
  const int family = listener.address.family();
  listener.socket = Descriptor(socket(family, (udp ? SOCK_DGRAM : SOCK_STREAM) | kSocketFlags, 0));
  if (!listener.socket) return false;
  if (family == AF_INET6) SetOption(listener.socket, IPPROTO_IPV6, IPV6_V6ONLY);
  if (udp) {
    SetOption(listener.socket, SOL_SOCKET, SO_SNDBUF, kUdpSendBufferBytes);
  } else {
    // Accepted sockets inherit these.
    SetOption(listener.socket, SOL_SOCKET, SO_REUSEADDR);
    SetOption(listener.socket, SOL_SOCKET, SO_KEEPALIVE);
    SetOption(listener.socket, IPPROTO_TCP, TCP_NODELAY);
  }
  return bind(listener.socket.get(), listener.address.raw(), listener.address.length) == 0 &&
         (udp || listen(listener.socket.get(), backlog) == 0);
}

void OpenInternet(const ListenAddress& entry, Transport transport, int port,
                  const Settings& settings, std::vector<Listener>& listeners) {
  const bool tls = settings.tls.enabled && transport == Transport::kTcp;
  const std::vector<SocketAddress> addresses = ResolveListenAddress(entry.host, port, "-l");
  size_t unusable = 0;
  for (const SocketAddress& address : addresses) {
    Listener listener{.transport = transport,
                      .address = address,
                      .binding = entry.binding,
                      .tls = tls ? entry.tls : ListenAddress::Tls::kOff};
    const bool repeated = std::ranges::any_of(listeners, [&](const Listener& other) {
      return other.Describe() == listener.Describe() && other.tls == listener.tls;
    });
    if (repeated) continue;
    if (BindInternet(listener, settings.backlog)) {
      listener.address = SocketAddress::LocalOf(listener.socket.get());
      listeners.push_back(std::move(listener));
      continue;
    }
    // A name may have an IPv6 address on a machine that has no IPv6.
    const int error = errno;
    const bool absent = error == EAFNOSUPPORT || error == EADDRNOTAVAIL;
    if (absent && ++unusable < addresses.size()) continue;
    FailToListen(listener.Describe(),
                 ErrnoText(error) + (error == EADDRINUSE
                                         ? "; stop the program that has it, or choose another port"
                                         : "; check -l, -p and -U"));
  }
}

Listener OpenUnix(const Settings& settings) {
  const std::string& path = settings.unix_socket;
  const std::string place = "UNIX socket " + path;
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) {
    FailToListen(place, fmt::format("the path is over {} bytes; give -s a shorter one",
                                    sizeof address.sun_path - 1));
  }
  path.copy(address.sun_path, path.size());

  struct stat status {};
  if (lstat(path.c_str(), &status) == 0 && S_ISSOCK(status.st_mode)) unlink(path.c_str());

  Descriptor bound(socket(AF_UNIX, SOCK_STREAM | kSocketFlags, 0));
  const mode_t old_mask = umask(~settings.unix_mask & ACCESSPERMS);
  const bool listening =
      bound && bind(bound.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0 &&
      listen(bound.get(), settings.backlog) == 0;
  umask(old_mask);
  if (!listening) {
    FailToListen(place, ErrnoText() + "; give -s a free path that this user can write");
  }
  const SocketAddress local = SocketAddress::LocalOf(bound.get());
  return {.socket = std::move(bound), .transport = Transport::kUnix, .address = local};
}

}  // namespace

std::vector<SocketAddress> ResolveListenAddress(const std::string& host, int port,
                                                std::string_view flag) {
  const addrinfo hints{.ai_flags = AI_PASSIVE | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  const int error = getaddrinfo(host.empty() ? nullptr : host.c_str(),
                                std::to_string(std::max(port, 0)).c_str(), &hints, &first);
  if (error != 0) FailToListen(host, fmt::format("{}; check {}", gai_strerror(error), flag));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, freeaddrinfo);

  std::vector<SocketAddress> addresses;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    SocketAddress& address = addresses.emplace_back();
    address.length = each->ai_addrlen;
    std::memcpy(&address.storage, each->ai_addr, each->ai_addrlen);
  }
  return addresses;
}

std::vector<Listener> OpenListeners(const Settings& settings) {
  std::vector<Listener> listeners;
  if (!settings.unix_socket.empty()) {
    listeners.push_back(OpenUnix(settings));
    return listeners;
  }
  const std::vector<ListenAddress> everywhere(1);
  for (const Transport transport : {Transport::kTcp, Transport::kUdp}) {
    const int port = transport == Transport::kTcp ? settings.tcp_port : settings.udp_port;
    if (port == 0) continue;
    for (const ListenAddress& entry : settings.listen.empty() ? everywhere : settings.listen) {
      OpenInternet(entry, transport, entry.port ? *entry.port : port, settings, listeners);
    }
  }
  return listeners;
}

void WritePortFile(const std::vector<Listener>& listeners, const std::string& path) {
  std::string text;
  for (const Listener& listener : listeners) {
    if (listener.transport == Transport::kUnix) continue;
    text += fmt::format("{} INET{}: {}\n", listener.transport == Transport::kUdp ? "UDP" : "TCP",
                        listener.address.family() == AF_INET6 ? "6" : "", listener.address.Port());
  }
  const std::string temp_path = path + ".lck";
  const Descriptor file(open(temp_path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  if (!file || !file.WriteAll(text) || std::rename(temp_path.c_str(), path.c_str()) != 0) {
    throw StartFailure(EX_OSERR, fmt::format("cannot write {}: {}; check MEMCACHED_PORT_FILENAME",
                                             path, ErrnoText()));
  }
}

}  // namespace sherwood::server
