#include "server/access/tls_context.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <string_view>

#include "base/user_error.h"

namespace sherwood::server {
namespace {

constexpr int kRequireCertificate = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT;

// In the order of TlsSettings::Verify and TlsSettings::Version.
constexpr std::array<int, 4> kVerifyModes = {SSL_VERIFY_NONE, SSL_VERIFY_PEER, kRequireCertificate,
                                             kRequireCertificate | SSL_VERIFY_CLIENT_ONCE};
constexpr std::array<int, 4> kVersions = {TLS1_VERSION, TLS1_1_VERSION, TLS1_2_VERSION,
                                          TLS1_3_VERSION};

void Require(bool succeeded, std::string_view option, const std::string& value,
             std::string_view remedy) {
  if (succeeded) return;
  throw UserError(fmt::format("{} {}: {}; {}", option, value, TakeTlsError(), remedy));
}

void LoadCertificates(SSL_CTX* context, const TlsSettings& settings) {
  // OpenSSL would otherwise ask for a key's passphrase on the terminal, and wait.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });

  const std::string& chain = settings.chain_cert_file;
  Require(SSL_CTX_use_certificate_chain_file(context, chain.c_str()) == 1, "ssl_chain_cert", chain,
          "give a readable PEM file that starts with the server's certificate");

  const std::string& key = settings.key_file.empty() ? chain : settings.key_file;
  const int format = settings.key_is_der ? SSL_FILETYPE_ASN1 : SSL_FILETYPE_PEM;
  Require(SSL_CTX_use_PrivateKey_file(context, key.c_str(), format) == 1 &&
              SSL_CTX_check_private_key(context) == 1,
          "ssl_key", key, "give the certificate's private key, without a passphrase");

  const std::string& authorities = settings.ca_cert_file;
  if (authorities.empty()) return;
  Require(SSL_CTX_load_verify_locations(context, authorities.c_str(), nullptr) == 1, "ssl_ca_cert",
          authorities, "give a readable PEM file of the authorities that sign clients");
  SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(authorities.c_str()));
}

void ConfigureResumption(SSL_CTX* context, bool enabled, TlsCounters& counters) {
  if (!enabled) {
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
    return;
  }
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_SERVER);
  SSL_CTX_set_app_data(context, &counters);
  SSL_CTX_set_info_callback(context, [](const SSL* ssl, int where, int /*result*/) {
    if (where != SSL_CB_HANDSHAKE_DONE || SSL_session_reused(ssl) == 1) return;
    ++static_cast<TlsCounters*>(SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl)))->new_sessions;
  });
}

}  // namespace

TlsContext::TlsContext(TlsSettings settings) : settings_(std::move(settings)) { Refresh(); }

void TlsContext::Refresh() {
  std::shared_ptr<SSL_CTX> fresh(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  SSL_CTX* const context = fresh.get();
  Require(context != nullptr, "-Z", "cannot start OpenSSL", "check its configuration");

  SSL_CTX_set_min_proto_version(context, kVersions.at(static_cast<size_t>(settings_.min_version)));
  SSL_CTX_set_verify(context, kVerifyModes.at(static_cast<size_t>(settings_.verify)), nullptr);
  if (!settings_.ciphers.empty()) {
    Require(SSL_CTX_set_cipher_list(context, settings_.ciphers.c_str()) == 1, "ssl_ciphers",
            settings_.ciphers, "`openssl ciphers` lists the names");
  }
  // Commands are self-delimiting, so a missing close_notify cannot make a truncated one look whole.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context, SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER | SSL_MODE_RELEASE_BUFFERS);
  if (settings_.kernel_tls) {
    SSL_CTX_set_options(context, SSL_OP_ENABLE_KTLS);
  } else {
    // One recv for a record, not one for its header and one for its body. It rules out kernel TLS.
    SSL_CTX_set_read_ahead(context, 1);
  }
  ConfigureResumption(context, settings_.session_cache, counters_);
  LoadCertificates(context, settings_);
  ERR_clear_error();

  const std::scoped_lock lock(mutex_);
  context_.swap(fresh);
  refreshed_at_ = std::chrono::steady_clock::now();
}

std::unique_ptr<TlsSession> TlsContext::NewSession(int fd, ListenAddress::Tls mode) {
  std::unique_lock lock(mutex_);
  SSL* const ssl = SSL_new(context_.get());
  lock.unlock();
  CHECK(ssl != nullptr && SSL_set_fd(ssl, fd) == 1) << TakeTlsError();

  if (mode == ListenAddress::Tls::kBasic) SSL_set_verify(ssl, SSL_VERIFY_NONE, nullptr);
  if (mode == ListenAddress::Tls::kMutual) SSL_set_verify(ssl, kRequireCertificate, nullptr);
  // A session from a listener that checks no certificate must not resume on one that does.
  const auto audience = static_cast<unsigned char>(mode);
  SSL_set_session_id_context(ssl, &audience, sizeof audience);
  SSL_set_accept_state(ssl);
  return std::make_unique<TlsSession>(ssl, counters_);
}

void TlsContext::AppendStats(protocol::StatList& stats) const {
  if (settings_.session_cache) {
    stats.emplace_back("ssl_new_sessions", std::to_string(counters_.new_sessions));
  }
  stats.emplace_back("ssl_handshake_errors", std::to_string(counters_.handshake_errors));
  stats.emplace_back("ssl_proto_errors", std::to_string(counters_.protocol_errors));
  const std::scoped_lock lock(mutex_);
  const auto age = std::chrono::steady_clock::now() - refreshed_at_;
  stats.emplace_back("time_since_server_cert_refresh",
                     std::to_string(age / std::chrono::seconds(1)));
}

}  // namespace sherwood::server
