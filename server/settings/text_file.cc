#include "server/settings/text_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/locale/encoding_utf.hpp>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "base/units.h"
#include "base/user_error.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr Bytes kMaxFileBytes = 16 * kMiB;

std::string FromUtf16(std::string_view bytes, bool big_endian) {
  std::u16string units;
  for (size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto high = static_cast<unsigned char>(bytes[big_endian ? i : i + 1]);
    const auto low = static_cast<unsigned char>(bytes[big_endian ? i + 1 : i]);
    units += static_cast<char16_t>(high << 8 | low);
  }
  return boost::locale::conv::utf_to_utf<char>(units);
}

std::string ToUtf8(std::string_view bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) return std::string(bytes.substr(3));
  if (bytes.starts_with("\xFF\xFE")) return FromUtf16(bytes.substr(2), false);
  if (bytes.starts_with("\xFE\xFF")) return FromUtf16(bytes.substr(2), true);
  // Without a mark, UTF-16 shows in the zero half of a leading ASCII character.
  if (bytes.size() >= 2 && bytes.size() % 2 == 0 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return FromUtf16(bytes, bytes[0] == 0);
  }
  return std::string(bytes);
}

}  // namespace

std::string DecodeText(std::string_view bytes) {
  std::string text;
  char previous = 0;
  for (const char c : ToUtf8(bytes)) {
    if (c != '\n' || previous != '\r') text += c == '\r' ? '\n' : c;
    previous = c;
  }
  return text;
}

std::string ReadTextFile(const std::string& path) {
  const auto failure = [&] {
    return UserError(fmt::format("{}: cannot read it: {}; check the path and its permissions", path,
                                 std::generic_category().message(errno)));
  };
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) throw failure();
  std::string bytes;
  std::array<char, 4096> block{};
  while (std::feof(file.get()) == 0) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get()) != 0) throw failure();
    if (bytes.size() > kMaxFileBytes) {
      throw UserError(fmt::format("{}: it is over {} MiB; check that this is the right file", path,
                                  kMaxFileBytes / kMiB));
    }
  }
  return DecodeText(bytes);
}

std::string ReadTokenFile(const std::string& path) {
  std::string token(Trim(ReadTextFile(path)));
  if (token.empty() || !std::ranges::all_of(token, [](char c) { return c > ' ' && c < 0x7f; })) {
    throw UserError(path + " must hold one word of ASCII; `openssl rand -hex 32` makes one");
  }
  return token;
}

}  // namespace sherwood::server
