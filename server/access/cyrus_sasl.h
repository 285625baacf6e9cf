#pragma once

#include <memory>
#include <string>
#include <vector>

#include "protocol/authenticator.h"

struct sasl_callback;  // NOLINT(readability-identifier-naming)

namespace sherwood {

// SASL through the Cyrus library, under the service name "memcached", so that memcached's SASL
// configuration and users apply as they are. Thread-safe. The library allows one in a process, and
// it must outlive its exchanges.
class CyrusSasl final : public SaslServer {
 public:
  // With `passwords`, plain-text mechanisms check it in place of the library's database. Throws
  // Refusal.
  explicit CyrusSasl(PasswordChecker* passwords);
  ~CyrusSasl() override;

  std::unique_ptr<SaslExchange> NewExchange() override;

 private:
  std::string config_directory_;
  std::vector<sasl_callback> callbacks_;
};

}  // namespace sherwood
