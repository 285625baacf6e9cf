#pragma once

#include <array>
#include <boost/asio/ssl/context.hpp>
#include <string_view>

namespace sherwood::group {

// TLS 1.3 for the links, with a pre-shared key in place of certificates: a handshake succeeds only
// between two holders of the secret.
class LinkSecret {
 public:
  explicit LinkSecret(std::string_view secret);
  LinkSecret(const LinkSecret&) = delete;
  LinkSecret& operator=(const LinkSecret&) = delete;

  boost::asio::ssl::context& context() { return context_; }

 private:
  static unsigned CopyKey(SSL* connection, unsigned char* to, unsigned capacity);

  std::array<unsigned char, 32> key_{};
  boost::asio::ssl::context context_{boost::asio::ssl::context::tlsv13};
};

}  // namespace sherwood::group
