#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

struct io_uring;  // NOLINT(readability-identifier-naming): liburing names it

namespace sherwood::server {

// One receive or send on a non-blocking socket.
struct Transfer {
  int fd = -1;
  std::span<char> bytes;
  // The bytes moved, which are 0 if the socket was not ready. nullopt once that direction has
  // ended.
  std::optional<size_t> moved;
};

// These take one system call each, and return what Transfer::moved holds.
std::optional<size_t> ReceiveOnce(int fd, std::span<char> room);
std::optional<size_t> SendOnce(int fd, std::span<const iovec> vectors);

// Makes transfers on many sockets: in one system call with io_uring, and one by one where the
// kernel lacks or refuses it. Nothing is in flight between calls. Not thread-safe.
class TransferBatch {
 public:
  static constexpr size_t kMaxTransfers = 32;

  explicit TransferBatch(bool try_io_uring);

  bool uses_io_uring() const { return ring_ != nullptr; }
  void Receive(std::span<Transfer> transfers);
  void Send(std::span<Transfer> transfers);

 private:
  enum class Direction : uint8_t { kReceive, kSend };

  // Returns how many of the transfers, from the first, io_uring completed.
  size_t Submit(Direction direction, std::span<Transfer> transfers);

  std::unique_ptr<io_uring, void (*)(io_uring*)> ring_;
};

}  // namespace sherwood::server
