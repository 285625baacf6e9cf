#pragma once

#include <memory>
#include <optional>
#include <span>

#include "protocol/output_buffer.h"
#include "server/access/tls_session.h"
#include "server/descriptor.h"

namespace sherwood {

// A connected, non-blocking socket, with or without TLS. Not thread-safe.
class Stream {
 public:
  // `tls` is null for a plain socket.
  Stream(Descriptor socket, std::unique_ptr<TlsSession> tls)
      : socket_(std::move(socket)), tls_(std::move(tls)) {}

  int fd() const { return socket_.get(); }
  bool is_plain() const { return !tls_; }

  // How many bytes came, which is 0 if none are ready. nullopt once no more will ever come.
  std::optional<size_t> Receive(std::span<char> room);
  // True when Receive may get further although the socket is not readable.
  bool can_receive_unprompted() const { return tls_ && tls_->can_receive_unprompted(); }

  // Sends and consumes as much as the socket takes, and returns how much. nullopt if it is broken.
  std::optional<size_t> Send(OutputBuffer& output);

 private:
  Descriptor socket_;
  std::unique_ptr<TlsSession> tls_;
};

}  // namespace sherwood
