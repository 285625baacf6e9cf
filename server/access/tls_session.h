#pragma once

#include <sys/uio.h>

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

struct ssl_st;

namespace sherwood::server {

struct TlsCounters {
  std::atomic<uint64_t> handshake_errors{0};
  std::atomic<uint64_t> protocol_errors{0};
  std::atomic<uint64_t> new_sessions{0};
};

// The server's side of TLS on one non-blocking socket. The handshake happens inside the first calls
// of Receive. Not thread-safe.
class TlsSession {
 public:
  // Takes ownership of `ssl`.
  TlsSession(ssl_st* ssl, TlsCounters& counters) : ssl_(ssl), counters_(counters) {}
  TlsSession(const TlsSession&) = delete;
  TlsSession& operator=(const TlsSession&) = delete;
  ~TlsSession();

  // These return the bytes moved, which may be 0, or nullopt once the direction has ended. Bytes
  // that Send did not take must be offered again, though from any address.
  std::optional<size_t> Receive(std::span<char> room);
  std::optional<size_t> Send(std::span<const iovec> vectors);

  // True when Receive left decrypted bytes behind, or must first write.
  bool has_pending_input() const { return has_pending_input_; }

 private:
  // Takes the result of a failed call. False if it only has to be tried again.
  bool Ended(int result);

  ssl_st* ssl_;
  TlsCounters& counters_;
  bool established_ = false;
  bool broken_ = false;
  bool input_ended_ = false;
  bool has_pending_input_ = false;
};

// The reason for the first error in this thread's OpenSSL queue, which it empties.
std::string TakeTlsError();

}  // namespace sherwood::server
