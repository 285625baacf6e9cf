#pragma once

#include <memory>
#include <string>
#include <vector>

#include "protocol/wire/authenticator.h"
#include "server/access/password_file.h"

struct sasl_callback;  // NOLINT(readability-identifier-naming)

namespace sherwood::server {

// SASL through the Cyrus library, under the service name "memcached", so that memcached's SASL
// configuration and users apply as they are. Thread-safe. The library allows one in a process, and
// it must outlive its exchanges.
class CyrusSasl final : public protocol::SaslServer {
 public:
  // With `passwords`, plain-text mechanisms check it in place of the library's database. Throws
  // UserError.
  explicit CyrusSasl(PasswordFile* passwords);
  ~CyrusSasl() override;

  std::unique_ptr<protocol::SaslExchange> NewExchange() override;

 private:
  std::string config_directory_;
  std::vector<sasl_callback> callbacks_;
};

}  // namespace sherwood::server
