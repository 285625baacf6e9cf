#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace sherwood::protocol {

// One connection's SASL exchange.
class SaslExchange {
 public:
  enum class Outcome : uint8_t { kAccepted, kContinue, kRejected };
  struct Reply {
    Outcome outcome = Outcome::kRejected;
    std::string challenge;
  };

  virtual ~SaslExchange() = default;
  virtual std::string Mechanisms() = 0;
  virtual Reply Start(std::string_view mechanism, std::string_view data) = 0;
  virtual Reply Step(std::string_view data) = 0;
};

// Makes exchanges for the binary protocol (-S). Thread-safe.
class SaslServer {
 public:
  virtual ~SaslServer() = default;
  virtual std::unique_ptr<SaslExchange> NewExchange() = 0;
};

// Checks the text protocol's credentials (-Y). Thread-safe.
class PasswordChecker {
 public:
  virtual ~PasswordChecker() = default;
  virtual bool Accepts(std::string_view user, std::string_view password) const = 0;
};

}  // namespace sherwood::protocol
