#include "server/net/stream.h"

#include <array>

#include "server/net/transfer_batch.h"

namespace sherwood {
namespace {

// Enough for a value of 1 MiB in pages, twice.
constexpr size_t kMostVectors = 160;

}  // namespace

std::optional<size_t> Stream::Receive(std::span<char> room) {
  return tls_ ? tls_->Receive(room) : ReceiveOnce(fd(), room);
}

std::optional<size_t> Stream::Send(OutputBuffer& output) {
  size_t total = 0;
  while (!output.empty()) {
    std::array<iovec, kMostVectors> storage;  // Gather fills what is used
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

}  // namespace sherwood
