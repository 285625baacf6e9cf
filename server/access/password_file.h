#pragma once

#include <cstdint>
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

// Reads the `user:password` lines of -Y from decoded text. Blank lines, comments and the blanks
// around a name or a password are dropped. Throws UserError, which names `path` and the line but
// never quotes it.
std::vector<Credential> ParseCredentials(std::string_view text, const std::string& path);

// Reads MEMCACHED_SASL_PWDB. Each line gives the login that it would under -Y, and those that it
// does in memcached, where the password ends at any colon and keeps its blanks. A bad line is
// logged and skipped. Throws UserError if there are only bad lines.
std::vector<Credential> ParseSaslCredentials(std::string_view text, const std::string& path);

// The users in a file, as of its last good reading. Thread-safe.
class PasswordFile final : public protocol::PasswordChecker {
 public:
  enum class Format : uint8_t { kAuthFile, kSasl };

  // Both throw UserError. A failed reload keeps the users that it had.
  PasswordFile(std::string path, Format format);
  void Reload();
  // Reads the file, and takes its users if its text has changed. Logs a failure once.
  void Follow();

  // Its running time reveals nothing about the file's names or passwords.
  bool Accepts(std::string_view user, std::string_view password) const override;

 private:
  void Load(std::string_view text);

  const std::string path_;
  const Format format_;

  std::mutex reading_mutex_;  // held from reading the file until its users are in force
  std::string text_digest_;   // guarded by reading_mutex_
  std::string last_failure_;  // likewise

  mutable std::mutex mutex_;
  std::vector<std::string> digests_;  // guarded by mutex_
};

}  // namespace sherwood::server
