#include "server/net/stream.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace sherwood {
namespace {

// Enough for a value of 1 MiB in pages, twice.
constexpr size_t kMostVectors = 160;

std::optional<size_t> OutcomeOfFailure() {
  if (errno == EAGAIN || errno == EINTR) return 0;
  return std::nullopt;
}

std::optional<size_t> SendPlain(int fd, std::span<iovec> vectors) {
  const msghdr message{.msg_iov = vectors.data(), .msg_iovlen = vectors.size()};
  // send() spares the kernel copying in a header and a vector.
  const ssize_t sent = vectors.size() == 1
                           ? send(fd, vectors[0].iov_base, vectors[0].iov_len, MSG_NOSIGNAL)
                           : sendmsg(fd, &message, MSG_NOSIGNAL);
  return sent < 0 ? OutcomeOfFailure() : static_cast<size_t>(sent);
}

}  // namespace

std::optional<size_t> Stream::Receive(std::span<char> room) {
  if (tls_) return tls_->Receive(room);
  const ssize_t received = recv(fd(), room.data(), room.size(), 0);
  if (received == 0) return std::nullopt;
  return received < 0 ? OutcomeOfFailure() : static_cast<size_t>(received);
}

std::optional<size_t> Stream::Send(OutputBuffer& output) {
  size_t total = 0;
  while (!output.empty()) {
    std::array<iovec, kMostVectors> storage;  // Gather fills what is used
    const std::span<iovec> vectors(storage.data(), output.Gather(storage));
    size_t offered = 0;
    for (const iovec& vector : vectors) offered += vector.iov_len;

    const std::optional<size_t> sent = tls_ ? tls_->Send(vectors) : SendPlain(fd(), vectors);
    if (!sent) return std::nullopt;
    output.Consume(*sent);
    total += *sent;
    if (*sent < offered) break;
  }
  return total;
}

}  // namespace sherwood
