#pragma once

#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "protocol/wire/authenticator.h"

namespace sherwood::server {

struct Credential {
  std::string user;
  std::string password;

  bool operator==(const Credential&) const = default;
};

// Reads `user:password` lines from decoded text. Blank lines, comments and the blanks around a
// name or a password are dropped. Throws UserError, which names `path` and the line but never
// quotes it.
std::vector<Credential> ParseCredentials(std::string_view text, const std::string& path);

// The users in a file, as of its last good reading. Thread-safe.
class PasswordFile final : public protocol::PasswordChecker {
 public:
  // Both throw UserError. A failed reload keeps the users that it had.
  explicit PasswordFile(std::string path);
  void Reload();

  // Its running time reveals nothing about the file's names or passwords.
  bool Accepts(std::string_view user, std::string_view password) const override;

 private:
  const std::string path_;
  mutable std::mutex mutex_;
  std::vector<std::string> digests_;  // guarded by mutex_
};

}  // namespace sherwood::server
