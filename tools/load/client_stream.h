#pragma once

#include <chrono>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/descriptor.h"

struct ssl_st;
struct ssl_ctx_st;

namespace sherwood::tools {

// TLS for a load on one's own servers: it does not verify certificates.
using ClientTls = std::shared_ptr<ssl_ctx_st>;
ClientTls MakeTrustingClientTls();

// A client's non-blocking connection, with or without TLS. Every failure throws UserError. Not
// thread-safe.
class ClientStream {
 public:
  // Returns once it is connected. `address` is as for ServerLink, and `tls` may be null.
  ClientStream(const std::string& address, const ClientTls& tls, std::chrono::milliseconds timeout);

  int fd() const { return socket_.get(); }
  // These return the bytes moved, which are 0 if the socket is not ready. What Send did not take
  // must be offered again.
  size_t Send(std::string_view bytes);
  size_t Receive(std::span<char> room);

 private:
  size_t SendTls(std::string_view bytes);
  size_t ReceiveTls(std::span<char> room);
  void CheckThatTlsOnlyWaits(int result) const;

  Descriptor socket_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
};

}  // namespace sherwood::tools
