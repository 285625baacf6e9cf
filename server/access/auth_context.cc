#include "server/access/auth_context.h"

#include <glog/logging.h>

#include <cstdlib>
#include <filesystem>

#include "base/user_error.h"
#include "server/process/start_failure.h"

namespace sherwood::server {

AuthContext::AuthContext(const Settings& settings) {
  try {
    if (settings.tls.enabled) tls_.emplace(settings.tls);
  } catch (const UserError& error) {
    throw StartFailure(EX_USAGE, error.what());
  }
  if (!settings.auth_file.empty())
    passwords_.emplace(settings.auth_file, PasswordFile::Format::kAuthFile);
  if (settings.sasl) {
    const char* const path = std::getenv("MEMCACHED_SASL_PWDB");
    if (path != nullptr && *path != '\0')
      passwords_.emplace(std::filesystem::absolute(path), PasswordFile::Format::kSasl);
    sasl_.emplace(passwords_ ? &*passwords_ : nullptr);
  }
}

protocol::ProtocolOptions AuthContext::WithAuthenticator(protocol::ProtocolOptions options) {
  if (sasl_) {
    options.sasl = &*sasl_;
  } else if (passwords_) {
    options.passwords = &*passwords_;
  }
  return options;
}

bool AuthContext::Reload() {
  bool all_good = true;
  const auto attempt = [&all_good](const char* what, const auto& reload) {
    try {
      reload();
      LOG(INFO) << "reloaded the " << what;
    } catch (const UserError& error) {
      LOG(ERROR) << "kept the running " << what << ": " << error.what();
      all_good = false;
    }
  };
  if (tls_) attempt("certificates", [this] { tls_->Refresh(); });
  if (passwords_) attempt("passwords", [this] { passwords_->Reload(); });
  return all_good;
}

}  // namespace sherwood::server
