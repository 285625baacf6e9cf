#include "group/transport/link_secret.h"

#include <openssl/sha.h>
#include <openssl/ssl.h>

#include <algorithm>

namespace sherwood::group {
namespace {

constexpr std::string_view kPskIdentity = "sherwood-group";

// Asio keeps a callback of its own in a context's first slot.
int SecretSlot() {
  static const int slot = SSL_CTX_get_ex_new_index(0, nullptr, nullptr, nullptr, nullptr);
  return slot;
}

}  // namespace

LinkSecret::LinkSecret(std::string_view secret) {
  SHA256(reinterpret_cast<const unsigned char*>(secret.data()), secret.size(), key_.data());
  SSL_CTX* const context = context_.native_handle();
  SSL_CTX_set_ex_data(context, SecretSlot(), this);
  // These callbacks give a key for SHA-256 only.
  SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256");
  SSL_CTX_set_num_tickets(context, 0);
  // We have no certificate, so a client without the key gets no handshake at all.
  SSL_CTX_set_psk_server_callback(
      context, [](SSL* connection, const char* /*identity*/, unsigned char* key,
                  unsigned capacity) { return CopyKey(connection, key, capacity); });
  SSL_CTX_set_psk_client_callback(
      context, [](SSL* connection, const char* /*hint*/, char* identity, unsigned identity_capacity,
                  unsigned char* key, unsigned capacity) {
        identity[kPskIdentity.copy(identity, identity_capacity - 1)] = '\0';
        return CopyKey(connection, key, capacity);
      });
}

unsigned LinkSecret::CopyKey(SSL* connection, unsigned char* to, unsigned capacity) {
  const auto* const secret =
      static_cast<LinkSecret*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(connection), SecretSlot()));
  if (capacity < secret->key_.size()) return 0;
  std::copy_n(secret->key_.data(), secret->key_.size(), to);
  return secret->key_.size();
}

}  // namespace sherwood::group
