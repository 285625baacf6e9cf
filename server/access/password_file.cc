#include "server/access/password_file.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <filesystem>
#include <utility>

#include "base/user_error.h"
#include "server/settings/text_file.h"

namespace sherwood::server {
namespace {

// memcached reads no more of a line than this.
constexpr size_t kMaxMemcachedEntryBytes = 256;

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

// Calls visit(number, line) for each line but the blank ones and the comments.
template <typename Visit>
void ForEachEntry(std::string_view text, Visit visit) {
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (!Trim(line).empty() && !Trim(line).starts_with('#')) visit(number, line);
  }
}

// Throws UserError.
Credential ParseEntry(std::string_view line, const std::string& path, int number) {
  const auto refuse = [&](std::string_view cause) {
    throw UserError(
        fmt::format("{}:{}: {}; write one user:password on each line", path, number, cause));
  };
  const size_t colon = line.find(':');
  if (colon == std::string_view::npos) refuse("the line has no colon");
  if (line.find('\0') != std::string_view::npos) refuse("the line holds a NUL byte");
  const std::string_view user = Trim(line.substr(0, colon));
  const std::string_view password = Trim(line.substr(colon + 1));
  if (user.empty()) refuse("the user's name is empty");
  if (password.empty()) refuse("the password is empty");
  return {std::string(user), std::string(password)};
}

std::string NotUtf8Message(const std::string& path, int number) {
  return fmt::format("{}:{}: the line is not UTF-8; save the file as that", path, number);
}

std::string NoUserMessage(const std::string& path) {
  return path + ": the file names no user, so nobody could log in; add user:password";
}

}  // namespace

std::vector<Credential> ParseCredentials(std::string_view text, const std::string& path) {
  std::vector<Credential> credentials;
  ForEachEntry(text, [&](int number, std::string_view line) {
    credentials.push_back(ParseEntry(line, path, number));
    // Its code page is unknown, and so are the bytes that clients would send.
    if (!IsUtf8(line)) throw UserError(NotUtf8Message(path, number));
  });
  if (credentials.empty()) throw UserError(NoUserMessage(path));
  return credentials;
}

std::vector<Credential> ParseSaslCredentials(std::string_view text, const std::string& path) {
  std::vector<Credential> credentials;
  std::vector<std::string> faults;
  ForEachEntry(text, [&](int number, std::string_view line) {
    try {
      credentials.push_back(ParseEntry(line, path, number));
    } catch (const UserError& error) {
      faults.emplace_back(error.what());
      return;
    }
    if (!IsUtf8(line)) faults.push_back(NotUtf8Message(path, number));  // its bytes still count
    const Credential whole = credentials.back();
    const std::string_view fields = line.substr(line.find(':') + 1);
    for (size_t end = 1; end <= std::min(fields.size(), kMaxMemcachedEntryBytes); ++end) {
      const std::string_view password = fields.substr(0, end);
      if ((end == fields.size() || fields[end] == ':') && password != whole.password &&
          password.find_first_not_of(": \t") != std::string_view::npos) {
        credentials.push_back({whole.user, std::string(password)});
      }
    }
  });
  if (credentials.empty() && !faults.empty()) throw UserError(faults.front());
  for (const std::string& fault : faults) LOG(WARNING) << fault;
  return credentials;
}

PasswordFile::PasswordFile(std::string path, Format format)
    : path_(std::move(path)), format_(format) {
  Reload();
  if (digests_.empty()) throw UserError(NoUserMessage(path_));
}

void PasswordFile::Reload() {
  const std::scoped_lock reading(reading_mutex_);
  Load(ReadTextFile(path_));
}

void PasswordFile::Follow() {
  // A pipe can be read only once.
  if (std::error_code ignored; std::filesystem::is_other(path_, ignored)) return;
  const std::scoped_lock reading(reading_mutex_);
  try {
    const std::string text = ReadTextFile(path_);
    last_failure_.clear();
    if (Digest({}, text) == text_digest_) return;
    Load(text);
    LOG(INFO) << "reloaded the passwords, as " << path_ << " has changed";
  } catch (const UserError& error) {
    LOG_IF(ERROR, last_failure_ != error.what()) << "kept the running passwords: " << error.what();
    last_failure_ = error.what();
  }
}

void PasswordFile::Load(std::string_view text) {
  text_digest_ = Digest({}, text);
  const auto parse = format_ == Format::kSasl ? ParseSaslCredentials : ParseCredentials;
  std::vector<std::string> digests;
  for (const Credential& credential : parse(text, path_)) {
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
