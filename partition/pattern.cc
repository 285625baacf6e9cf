#include "partition/pattern.h"

#include <algorithm>
#include <charconv>

#include "base/units.h"
#include "base/user_error.h"

namespace sherwood::partition {
namespace {

bool IsSeparatorByte(unsigned char byte) {
  const bool is_letter = static_cast<unsigned>((byte | 0x20) - 'a') < 26;
  return byte < 0x80 && !is_letter && (byte < '0' || byte > '9');
}

bool NeedsEscape(char c) { return c == '*' || c == '\\'; }

}  // namespace

size_t SeparatorLength(std::string_view text) {
  if (text.empty() || !IsSeparatorByte(text.front())) return 0;
  if (text.front() != '%' || text.size() < 3) return 1;
  unsigned char byte = 0;
  const char* const end = text.data() + 3;
  return std::from_chars(end - 2, end, byte, 16).ptr == end && IsSeparatorByte(byte) ? 3 : 1;
}

PatternLiterals ParsePattern(std::string_view pattern) {
  PatternLiterals literals(1);
  size_t literal_bytes = 0;
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] == '*') {
      literals.emplace_back();
      continue;
    }
    if (pattern[at] == '\\' && at + 1 < pattern.size() && NeedsEscape(pattern[at + 1])) ++at;
    literals.back() += pattern[at];
    ++literal_bytes;
  }
  if (literal_bytes == 0 || literal_bytes > kMaxKeyBytes) {
    throw UserError("a pattern has 1 to 250 bytes beside its wildcards");
  }
  for (size_t i = 1; i < literals.size(); ++i) {
    const bool ends_pattern = i + 1 == literals.size() && literals[i].empty();
    if (ends_pattern || SeparatorLength(literals[i]) > 0) continue;
    throw UserError(
        "a * must end the pattern or be followed by the punctuation at which it stops, as in "
        "app:*:users:*");
  }
  return literals;
}

bool MayOverlap(const PatternLiterals& a, const PatternLiterals& b) {
  const auto [at_a, at_b] = std::ranges::mismatch(a, b);
  if (at_a == a.end() || at_b == b.end()) return true;
  const auto separator = [](std::string_view text) {
    return text.substr(0, SeparatorLength(text));
  };
  // After a wildcard, the two texts begin at the same byte of the key only if it stops alike.
  if (at_a != a.begin() && separator(*at_a) != separator(*at_b)) return true;
  return at_a->starts_with(*at_b) || at_b->starts_with(*at_a);
}

std::string EscapeForPattern(std::string_view text) {
  std::string pattern;
  for (const char c : text) {
    if (NeedsEscape(c)) pattern += '\\';
    pattern += c;
  }
  return pattern;
}

}  // namespace sherwood::partition
