#pragma once

#include <memory>
#include <optional>
#include <span>

#include "base/descriptor.h"
#include "protocol/wire/output_buffer.h"
#include "server/access/tls_session.h"

namespace sherwood::server {

// A connected, non-blocking socket, with or without TLS. Not thread-safe.
class Stream {
 public:
  // `tls` is null for a plain socket.
  Stream(Descriptor socket, std::unique_ptr<TlsSession> tls)
      : socket_(std::move(socket)), tls_(std::move(tls)) {}

  int fd() const { return socket_.get(); }
  bool is_plain() const { return !tls_; }

  // Returns the bytes read, 0 if none are ready, or nullopt at the end of input or on an error.
  std::optional<size_t> Receive(std::span<char> room);
  // True when Receive may make progress although the socket is not readable, as TLS buffers input.
  bool has_pending_input() const { return tls_ && tls_->has_pending_input(); }
  // These two are for a plain socket only. ReceiveScattered returns 0 for any failure.
  size_t ReceiveScattered(std::span<const iovec> places);
  // Sets SO_RCVLOWAT: the socket is readable once that many bytes wait, or at the end of input. The
  // kernel may report it sooner.
  void SetReceiveLowWatermark(size_t bytes);

  // Sends and consumes as much as the socket takes, and returns how much. nullopt if it is broken.
  std::optional<size_t> Send(protocol::OutputBuffer& output);

  // The kernel's queues, in bytes as on the wire: what has arrived and is not read yet, and what
  // was sent and the peer has not taken yet.
  size_t WaitingBytes() const;
  size_t UndeliveredBytes() const;
  // Whether that many bytes wait. It asks the kernel only if the last answer was less, so until the
  // next Receive or ReceiveScattered nothing else may read the socket.
  bool HasWaiting(size_t bytes);
  // About how much Send would take now.
  size_t SendRoom() const;

 private:
  Descriptor socket_;
  std::unique_ptr<TlsSession> tls_;
  int low_watermark_bytes_ = 1;
  size_t known_waiting_bytes_ = 0;
};

}  // namespace sherwood::server
