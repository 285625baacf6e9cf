#pragma once

#include <optional>

#include "protocol/execute/service.h"
#include "server/access/cyrus_sasl.h"
#include "server/access/password_file.h"
#include "server/access/tls_context.h"
#include "server/settings/settings.h"

namespace sherwood::server {

// Whichever of TLS, SASL and the auth file the settings ask for. A library that is not asked for
// is never initialised. Thread-safe.
class AuthContext {
 public:
  // Reads the certificates and the passwords. Throws StartFailure or UserError.
  explicit AuthContext(const Settings& settings);

  // Null without -Z.
  TlsContext* tls() { return tls_ ? &*tls_ : nullptr; }
  // `options`, with the authenticator set.
  protocol::ProtocolOptions WithAuthenticator(protocol::ProtocolOptions options);

  // Reads the files again. If one is bad, logs it, keeps its previous contents and returns false.
  bool Reload();

 private:
  std::optional<TlsContext> tls_;
  std::optional<PasswordFile> passwords_;  // from -Y, or with -S from MEMCACHED_SASL_PWDB
  std::optional<CyrusSasl> sasl_;
};

}  // namespace sherwood::server
