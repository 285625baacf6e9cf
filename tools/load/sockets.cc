#include "tools/load/sockets.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "base/user_error.h"

namespace sherwood::tools {
namespace {

// Makes a socket, and binds or connects it.
Descriptor LoopbackSocket(uint16_t port, int (*attach)(int, const sockaddr*, socklen_t)) {
  Descriptor link(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int on = 1;
  setsockopt(link.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  if (!link ||
      attach(link.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw UserError("cannot open a socket on 127.0.0.1: " + ErrnoText());
  }
  return link;
}

}  // namespace

Descriptor ListenOnLoopback() {
  Descriptor listener = LoopbackSocket(0, bind);
  if (listen(listener.get(), SOMAXCONN) != 0) throw UserError("cannot listen: " + ErrnoText());
  return listener;
}

uint16_t PortOfListener(const Descriptor& listener) {
  sockaddr_in address{};
  socklen_t length = sizeof address;
  getsockname(listener.get(), reinterpret_cast<sockaddr*>(&address), &length);
  return ntohs(address.sin_port);
}

Descriptor AcceptOnLoopback(const Descriptor& listener) {
  Descriptor link(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (!link) throw UserError("cannot accept a connection: " + ErrnoText());
  return link;
}

Descriptor ConnectOnLoopback(uint16_t port) { return LoopbackSocket(port, connect); }

}  // namespace sherwood::tools
