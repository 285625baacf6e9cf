#include "protocol/wire/key_encoding.h"

#include <openssl/evp.h>

#include <algorithm>

namespace sherwood::protocol {
namespace {

const unsigned char* Unsigned(const char* bytes) {
  return reinterpret_cast<const unsigned char*>(bytes);
}

unsigned char* Unsigned(char* bytes) { return reinterpret_cast<unsigned char*>(bytes); }

bool IsUnreserved(unsigned char byte) {
  return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z') ||
         (byte >= '0' && byte <= '9') || byte == '-' || byte == '.' || byte == '_' || byte == '~';
}

}  // namespace

bool IsPlainKey(std::string_view key) {
  return std::all_of(key.begin(), key.end(),
                     [](unsigned char byte) { return byte > ' ' && byte != 0x7f; });
}

std::string PercentEncode(std::string_view key) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  std::string encoded;
  for (const char letter : key) {
    const auto byte = static_cast<unsigned char>(letter);
    if (IsUnreserved(byte)) {
      encoded += letter;
    } else {
      encoded += {'%', kHex[byte >> 4], kHex[byte & 15]};
    }
  }
  return encoded;
}

std::string Base64Encode(std::string_view key) {
  // OpenSSL ends the text with a NUL, for which a string has room.
  std::string encoded((key.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(Unsigned(encoded.data()), Unsigned(key.data()), static_cast<int>(key.size()));
  return encoded;
}

std::string_view Base64Decode(std::string_view text, std::span<char> buffer) {
  const size_t bytes = text.size() / 4 * 3;
  if (text.empty() || text.size() % 4 != 0 || bytes > buffer.size()) return {};
  // OpenSSL takes '=' anywhere, and counts it as a zero.
  const std::string_view padding = text.substr(std::min(text.find('='), text.size()));
  if (!padding.empty() && padding != "=" && padding != "==") return {};
  const int decoded = EVP_DecodeBlock(Unsigned(buffer.data()), Unsigned(text.data()),
                                      static_cast<int>(text.size()));
  if (decoded != static_cast<int>(bytes)) return {};
  return {buffer.data(), bytes - padding.size()};
}

}  // namespace sherwood::protocol
