#include "tools/replay/server_link.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>
#include <utility>

#include "base/user_error.h"
#include "server/settings/listen_address.h"

namespace sherwood::tools {
namespace {

using std::chrono::milliseconds;

constexpr size_t kInboxBytes = size_t{256} << 10;

// Empty on failure, with the cause in `error`.
Descriptor ConnectTo(const sockaddr* address, socklen_t length, milliseconds timeout,
                     std::string& error) {
  Descriptor link(socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval limit{timeout.count() / 1000, timeout.count() % 1000 * 1000};
  setsockopt(link.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  const int on = 1;
  setsockopt(link.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (connect(link.get(), address, length) == 0) return link;
  error = errno == EINPROGRESS ? "it does not answer" : ErrnoText();
  return {};
}

Descriptor ConnectUnix(const std::string& path, milliseconds timeout, std::string& error) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) {
    error = "the path is too long for a socket";
    return {};
  }
  path.copy(address.sun_path, path.size());
  return ConnectTo(reinterpret_cast<sockaddr*>(&address), sizeof address, timeout, error);
}

Descriptor ConnectTcp(const std::string& text, milliseconds timeout, std::string& error) {
  const server::ListenAddress address = server::ParseHostAndPort(text);
  if (address.host.empty()) throw UserError("the server needs a host, as in 127.0.0.1:11211");
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const std::string port = std::to_string(*address.port);
  if (const int code = getaddrinfo(address.host.c_str(), port.c_str(), &hints, &found); code != 0) {
    error = gai_strerror(code);
    return {};
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    if (Descriptor link = ConnectTo(each->ai_addr, each->ai_addrlen, timeout, error)) return link;
  }
  return {};
}

}  // namespace

Descriptor ConnectToServer(const std::string& address, milliseconds timeout) {
  std::string error;
  const bool is_path = address.find('/') != std::string::npos;
  Descriptor link =
      is_path ? ConnectUnix(address, timeout, error) : ConnectTcp(address, timeout, error);
  if (!link) throw UserError(fmt::format("{}: cannot connect: {}", address, error));
  return link;
}

ServerLink::ServerLink(std::string address, milliseconds timeout)
    : address_(std::move(address)),
      timeout_(timeout),
      socket_(ConnectToServer(address_, timeout)),
      inbox_(kInboxBytes, '\0') {}

std::string_view ServerLink::ReadLine() {
  while (true) {
    const size_t end = unread_.find("\r\n");
    if (end != std::string_view::npos) {
      return std::exchange(unread_, unread_.substr(end + 2)).substr(0, end);
    }
    if (unread_.size() == inbox_.size()) Fail("its reply is not in memcached's text protocol");
    Receive();
  }
}

void ServerLink::SkipBytes(size_t count) {
  while (count > unread_.size()) {
    count -= std::exchange(unread_, {}).size();
    Receive();
  }
  unread_.remove_prefix(count);
}

void ServerLink::Fail(std::string_view cause) const {
  throw UserError(fmt::format("{}: {}", address_, cause));
}

void ServerLink::Receive() {
  const size_t kept = unread_.size();
  if (kept > 0) std::memmove(inbox_.data(), unread_.data(), kept);
  while (true) {
    Send();
    pollfd waited{socket_.get(), static_cast<int16_t>(outbox_.empty() ? POLLIN : POLLIN | POLLOUT)};
    if (poll(&waited, 1, static_cast<int>(timeout_.count())) == 0) {
      Fail(
          fmt::format("no reply in {} ms; check the server, or raise --timeout", timeout_.count()));
    }
    const ssize_t count = recv(socket_.get(), &inbox_[kept], inbox_.size() - kept, MSG_DONTWAIT);
    if (count > 0) {
      unread_ = std::string_view(inbox_).substr(0, kept + count);
      return;
    }
    if (count == 0) Fail("it closed the connection; it must take text without TLS or a password");
    if (errno != EAGAIN && errno != EINTR) Fail("cannot receive: " + ErrnoText());
  }
}

void ServerLink::Send() {
  if (outbox_.empty()) return;
  const ssize_t count =
      send(socket_.get(), &outbox_[sent_], outbox_.size() - sent_, MSG_DONTWAIT | MSG_NOSIGNAL);
  if (count < 0 && errno != EAGAIN && errno != EINTR) Fail("cannot send: " + ErrnoText());
  sent_ += std::max<ssize_t>(count, 0);
  if (sent_ < outbox_.size()) return;
  outbox_.clear();
  sent_ = 0;
}

}  // namespace sherwood::tools
