#include "server/net/stream.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <algorithm>
#include <array>
#include <climits>

#include "server/net/transfer_batch.h"

namespace sherwood::server {
namespace {

// Enough for a value of 1 MiB in pages, twice.
constexpr size_t kMaxVectors = 160;

}  // namespace

std::optional<size_t> Stream::Receive(std::span<char> room) {
  known_waiting_bytes_ = 0;
  return tls_ ? tls_->Receive(room) : ReceiveOnce(fd(), room);
}

size_t Stream::ReceiveScattered(std::span<const iovec> places) {
  known_waiting_bytes_ = 0;
  return std::max<ssize_t>(readv(fd(), places.data(), static_cast<int>(places.size())), 0);
}

size_t Stream::WaitingBytes() const {
  int bytes = 0;
  return ioctl(fd(), FIONREAD, &bytes) == 0 ? bytes : 0;
}

bool Stream::HasWaiting(size_t bytes) {
  if (known_waiting_bytes_ < bytes) known_waiting_bytes_ = WaitingBytes();
  return known_waiting_bytes_ >= bytes;
}

size_t Stream::UndeliveredBytes() const {
  int bytes = 0;
  return ioctl(fd(), SIOCOUTQ, &bytes) == 0 ? bytes : 0;
}

size_t Stream::SendRoom() const {
  int buffer_bytes = 0;
  socklen_t length = sizeof buffer_bytes;
  if (getsockopt(fd(), SOL_SOCKET, SO_SNDBUF, &buffer_bytes, &length) != 0) return 0;
  // The kernel's bookkeeping may take up to half of the buffer.
  const size_t capacity = static_cast<size_t>(buffer_bytes) / 2;
  return capacity - std::min(capacity, UndeliveredBytes());
}

void Stream::SetReceiveLowWatermark(size_t bytes) {
  const auto wanted = static_cast<int>(std::min<size_t>(bytes, INT_MAX));
  if (wanted == low_watermark_bytes_) return;
  if (setsockopt(fd(), SOL_SOCKET, SO_RCVLOWAT, &wanted, sizeof wanted) == 0) {
    low_watermark_bytes_ = wanted;
  }
}

std::optional<size_t> Stream::Send(protocol::OutputBuffer& output) {
  size_t total = 0;
  while (!output.empty()) {
    std::array<iovec, kMaxVectors> storage;  // Gather fills what is used
    const std::span<iovec> vectors(storage.data(), output.Gather(storage));
    size_t offered = 0;
    for (const iovec& vector : vectors) offered += vector.iov_len;

    const std::optional<size_t> sent = tls_ ? tls_->Send(vectors) : SendOnce(fd(), vectors);
    if (!sent) return std::nullopt;
    output.Consume(*sent);
    total += *sent;
    if (*sent < offered) break;
  }
  return total;
}

}  // namespace sherwood::server
