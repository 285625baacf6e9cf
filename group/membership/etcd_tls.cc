#include "group/membership/etcd_tls.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <string_view>
#include <system_error>
#include <utility>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

void CheckTlsFile(bool loaded, std::string_view flag, const std::string& path,
                  std::string_view wanted) {
  if (loaded) return;
  const auto error = ERR_get_error();
  ERR_clear_error();
  const char* const reason = ERR_reason_error_string(error);
  std::string cause = reason != nullptr ? reason : "it cannot be used";
  if (ERR_SYSTEM_ERROR(error)) cause = std::generic_category().message(ERR_GET_REASON(error));
  throw UserError(fmt::format("{} {}: {}; give a PEM file with {}", flag, path, cause, wanted));
}

}  // namespace

EtcdTls::EtcdTls(EtcdTlsFiles files) : files_(std::move(files)) { Load(); }

void EtcdTls::Load() {
  std::shared_ptr<SSL_CTX> fresh(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* const context = fresh.get();
  if (context == nullptr) throw UserError("cannot start OpenSSL; check its configuration");
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  // An encrypted key must fail, and not prompt for its passphrase.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });

  if (files_.ca.empty()) {
    SSL_CTX_set_default_verify_paths(context);
  } else {
    CheckTlsFile(SSL_CTX_load_verify_file(context, files_.ca.c_str()) == 1, "--group-etcd-ca-file",
                 files_.ca, "the authority that signs etcd's certificates");
  }
  if (!files_.cert.empty()) {
    CheckTlsFile(SSL_CTX_use_certificate_chain_file(context, files_.cert.c_str()) == 1,
                 "--group-etcd-cert-file", files_.cert, "this server's client certificate");
    const std::string& key = files_.key.empty() ? files_.cert : files_.key;
    CheckTlsFile(SSL_CTX_use_PrivateKey_file(context, key.c_str(), SSL_FILETYPE_PEM) == 1 &&
                     SSL_CTX_check_private_key(context) == 1,
                 "--group-etcd-key-file", key, "the certificate's key, without a passphrase");
  }
  ERR_clear_error();
  context_ = std::move(fresh);
}

SSL* EtcdTls::NewSession(const std::string& host) {
  try {
    Load();
  } catch (const UserError&) {  // NOLINT(bugprone-empty-catch): context_ is still the last good one
  }
  std::unique_ptr<SSL, void (*)(SSL*)> session(SSL_new(context_.get()), SSL_free);
  const bool ready =
      session && (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session.get()), host.c_str()) == 1 ||
                  (SSL_set1_host(session.get(), host.c_str()) == 1 &&
                   SSL_set_tlsext_host_name(session.get(), host.c_str()) == 1));
  ERR_clear_error();
  if (!ready) throw UserError("cannot start a TLS session for that host");
  return session.release();
}

}  // namespace sherwood::group
