#include "tools/load/client_stream.h"

#include <fcntl.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <cerrno>

#include "base/user_error.h"
#include "tools/replay/server_link.h"

namespace sherwood::tools {
namespace {

size_t BytesMoved(ssize_t result) {
  if (result >= 0) return result;
  if (errno == EAGAIN || errno == EINTR) return 0;
  throw UserError("the connection broke: " + ErrnoText());
}

}  // namespace

ClientTls MakeTrustingClientTls() {
  ClientTls tls(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  if (!tls) throw UserError("OpenSSL cannot make a client");
  SSL_CTX_set_mode(tls.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
  SSL_CTX_set_read_ahead(tls.get(), 1);
  return tls;
}

ClientStream::ClientStream(const std::string& address, const ClientTls& tls,
                           std::chrono::milliseconds timeout)
    : socket_(ConnectToServer(address, timeout)),
      ssl_(tls ? SSL_new(tls.get()) : nullptr, SSL_free) {
  if (ssl_) {
    const timeval limit{timeout.count() / 1000, timeout.count() % 1000 * 1000};
    setsockopt(fd(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    SSL_set_fd(ssl_.get(), fd());
    if (SSL_connect(ssl_.get()) != 1) {
      throw UserError(address + ": the TLS handshake failed; start the server with -Z");
    }
  }
  fcntl(fd(), F_SETFL, O_NONBLOCK);
}

size_t ClientStream::Send(std::string_view bytes) {
  return ssl_ ? SendTls(bytes) : BytesMoved(send(fd(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
}

size_t ClientStream::Receive(std::span<char> room) {
  if (ssl_) return ReceiveTls(room);
  const ssize_t received = recv(fd(), room.data(), room.size(), 0);
  if (received == 0) throw UserError("it closed the connection");
  return BytesMoved(received);
}

size_t ClientStream::SendTls(std::string_view bytes) {
  size_t total = 0;
  for (size_t sent = 0; total < bytes.size(); total += sent) {
    const int result = SSL_write_ex(ssl_.get(), &bytes[total], bytes.size() - total, &sent);
    if (result == 1) continue;
    CheckThatTlsOnlyWaits(result);
    break;
  }
  return total;
}

// Leaves no data buffered in OpenSSL, unless `room` is full.
size_t ClientStream::ReceiveTls(std::span<char> room) {
  size_t total = 0;
  do {
    size_t received = 0;
    const int result = SSL_read_ex(ssl_.get(), &room[total], room.size() - total, &received);
    if (result != 1) {
      CheckThatTlsOnlyWaits(result);
      break;
    }
    total += received;
  } while (total < room.size() && SSL_has_pending(ssl_.get()) == 1);
  return total;
}

void ClientStream::CheckThatTlsOnlyWaits(int result) const {
  const int error = SSL_get_error(ssl_.get(), result);
  if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE) {
    throw UserError("it ended the TLS session");
  }
}

}  // namespace sherwood::tools
