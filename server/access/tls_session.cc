#include "server/access/tls_session.h"

#include <glog/logging.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "base/descriptor.h"

namespace sherwood::server {
namespace {

constexpr size_t kRecordBytes = SSL3_RT_MAX_PLAIN_LENGTH;

// The next record's worth of `vectors`, `offset` bytes into the first. Short pieces are joined in
// `scratch`, because each record costs a system call.
std::span<const char> NextRecord(std::span<const iovec> vectors, size_t offset,
                                 std::span<char, kRecordBytes> scratch) {
  size_t filled = 0;
  for (const iovec& vector : vectors) {
    const char* const start = static_cast<const char*>(vector.iov_base) + offset;
    const size_t taken = std::min(vector.iov_len - offset, kRecordBytes - filled);
    if (vectors.size() == 1 || taken == kRecordBytes) return {start, taken};
    std::memcpy(scratch.data() + filled, start, taken);
    filled += taken;
    offset = 0;
    if (filled == kRecordBytes) break;
  }
  return scratch.first(filled);
}

}  // namespace

TlsSession::~TlsSession() {
  if (established_ && !broken_) SSL_shutdown(ssl_);
  ERR_clear_error();
  SSL_free(ssl_);
}

std::optional<size_t> TlsSession::Receive(std::span<char> room) {
  size_t total = 0;
  has_pending_input_ = false;
  while (!input_ended_) {
    size_t received = 0;
    const int result = SSL_read_ex(ssl_, room.data() + total, room.size() - total, &received);
    established_ = established_ || SSL_is_init_finished(ssl_) == 1;
    if (result != 1) {
      input_ended_ = Ended(result);
      // If this call returns bytes, the next one reports the end of input.
      has_pending_input_ = input_ended_ || SSL_want_write(ssl_);
      break;
    }
    total += received;
    const bool pending = SSL_has_pending(ssl_) == 1;
    if (total == room.size()) {
      has_pending_input_ = pending;
      break;
    }
    // Only a full record suggests that the socket holds more.
    if (!pending && received < kRecordBytes) break;
  }
  if (input_ended_ && total == 0) return std::nullopt;
  return total;
}

std::optional<size_t> TlsSession::Send(std::span<const iovec> vectors) {
  if (broken_) return std::nullopt;
  std::array<char, kRecordBytes> scratch;  // NextRecord fills what is used
  size_t total = 0;
  for (size_t offset = 0; !vectors.empty();) {
    const std::span<const char> record = NextRecord(vectors, offset, scratch);
    size_t sent = 0;
    if (const int result = SSL_write_ex(ssl_, record.data(), record.size(), &sent); result != 1) {
      if (Ended(result)) return std::nullopt;
      break;
    }
    total += sent;
    for (offset += sent; !vectors.empty() && offset >= vectors.front().iov_len;) {
      offset -= vectors.front().iov_len;
      vectors = vectors.subspan(1);
    }
  }
  return total;
}

bool TlsSession::Ended(int result) {
  const int error = SSL_get_error(ssl_, result);
  if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) return false;
  if (error == SSL_ERROR_ZERO_RETURN) return true;
  broken_ = true;
  if (error == SSL_ERROR_SSL) {
    ++(established_ ? counters_.protocol_errors : counters_.handshake_errors);
  }
  const std::string cause = TakeTlsError();
  VLOG(1) << "connection " << SSL_get_fd(ssl_) << ": TLS failed: " << cause;
  return true;
}

std::string TakeTlsError() {
  const auto error = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return ErrnoText(ERR_GET_REASON(error));
  const char* const reason = ERR_reason_error_string(error);
  return reason != nullptr ? reason : "the connection broke";
}

}  // namespace sherwood::server
