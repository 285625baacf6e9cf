#include "server/access/password_file.h"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <boost/locale/utf.hpp>

#include "base/user_error.h"
#include "server/settings/text_file.h"

namespace sherwood::server {
namespace {

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

bool IsUtf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (std::string_view::iterator next = text.begin(); next != text.end();) {
    const utf::code_point point = utf::utf_traits<char>::decode(next, text.end());
    if (point == utf::illegal || point == utf::incomplete) return false;
  }
  return true;
}

// Digests have one length, so comparing them hides the length of a password too.
std::string Digest(std::string_view user, std::string_view password) {
  const std::string joined = fmt::format("{}:{}{}", user.size(), user, password);
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  if (SHA256(reinterpret_cast<const unsigned char*>(joined.data()), joined.size(),
             reinterpret_cast<unsigned char*>(digest.data())) == nullptr) {
    throw UserError("OpenSSL offers no SHA-256; check its configuration");
  }
  return digest;
}

}  // namespace

std::vector<Credential> ParseCredentials(std::string_view text, const std::string& path) {
  std::vector<Credential> credentials;
  for (int number = 1; !text.empty(); ++number) {
    const size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = Trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.empty() || line.starts_with('#')) continue;

    const auto refuse = [&](std::string_view cause) {
      throw UserError(
          fmt::format("{}:{}: {}; write one user:password on each line", path, number, cause));
    };
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos) refuse("the line has no colon");
    if (line.find('\0') != std::string_view::npos) refuse("the line holds a NUL byte");
    if (!IsUtf8(line)) {
      // Its code page is unknown, and so are the bytes that clients would send.
      throw UserError(
          fmt::format("{}:{}: the line is not UTF-8; save the file as that", path, number));
    }
    const std::string_view user = Trim(line.substr(0, colon));
    const std::string_view password = Trim(line.substr(colon + 1));
    if (user.empty()) refuse("the user's name is empty");
    if (password.empty()) refuse("the password is empty");
    credentials.push_back({std::string(user), std::string(password)});
  }
  if (credentials.empty()) {
    throw UserError(path + ": the file names no user, so nobody could log in; add user:password");
  }
  return credentials;
}

PasswordFile::PasswordFile(std::string path) : path_(std::move(path)) { Reload(); }

void PasswordFile::Reload() {
  std::vector<std::string> digests;
  for (const Credential& credential : ParseCredentials(ReadTextFile(path_), path_)) {
    digests.push_back(Digest(credential.user, credential.password));
  }
  const std::scoped_lock lock(mutex_);
  digests_.swap(digests);
}

bool PasswordFile::Accepts(std::string_view user, std::string_view password) const {
  const std::string offered = Digest(user, password);
  const std::scoped_lock lock(mutex_);
  // Count rather than search, so that the time does not depend on which entry matches.
  return std::ranges::count_if(digests_, [&offered](const std::string& digest) {
           return CRYPTO_memcmp(digest.data(), offered.data(), offered.size()) == 0;
         }) > 0;
}

}  // namespace sherwood::server
