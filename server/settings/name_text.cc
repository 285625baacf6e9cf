#include "server/settings/name_text.h"

#include <boost/locale/utf.hpp>
#include <charconv>

#include "base/formatting.h"

namespace sherwood::server {
namespace {

bool IsPlainUtf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (const auto* next = text.begin(); next != text.end();) {
    const utf::code_point c = utf::utf_traits<char>::decode(next, text.end());
    if (c == utf::illegal || c == utf::incomplete || c < ' ' || c == 0x7f || c == '%') return false;
  }
  return true;
}

}  // namespace

std::string NameAsText(std::string_view name) {
  return IsPlainUtf8(name) ? std::string(name) : Printable(name);
}

std::string NameFromText(std::string_view text) {
  std::string name = PercentDecoded(text);
  return NameAsText(name) == text ? name : std::string(text);
}

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<unsigned char>(text[i]);
    if (byte == '%' && i + 2 < text.size()) {
      const char* digits = text.data() + i + 1;
      unsigned char escaped = 0;
      if (std::from_chars(digits, digits + 2, escaped, 16).ptr == digits + 2) {
        byte = escaped;
        i += 2;
      }
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

}  // namespace sherwood::server
