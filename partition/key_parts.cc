#include "partition/key_parts.h"

#include <algorithm>
#include <array>
#include <span>

#include "partition/pattern.h"

namespace sherwood::partition {
namespace {

using PartType = KeyPart::Type;

bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsUpper(char c) { return c >= 'A' && c <= 'Z'; }
bool IsLower(char c) { return c >= 'a' && c <= 'z'; }
char ToLower(char c) { return IsUpper(c) ? static_cast<char>(c | 0x20) : c; }

bool IsAmong(std::string_view word, std::span<const std::string_view> lowercase_words) {
  return std::ranges::any_of(lowercase_words, [&](std::string_view each) {
    return each.size() == word.size() && std::ranges::equal(word, each, {}, ToLower);
  });
}

// Whether the separators hold this character, as it is or percent-encoded.
bool HasSeparator(std::string_view separators, char c) {
  if (separators.size() < 3) return separators.find(c) != std::string_view::npos;
  constexpr std::string_view kDigits = "0123456789abcdef";
  const std::array<char, 3> encoded = {'%', kDigits[c / 16], kDigits[c % 16]};
  return separators.find(c) != std::string_view::npos ||
         !std::ranges::search(separators, encoded, {}, ToLower).empty();
}

bool HasAnySeparator(std::string_view separators, std::string_view characters) {
  return std::ranges::any_of(characters, [&](char c) { return HasSeparator(separators, c); });
}

// Whether these letters are more likely a token or a hash than a word or a name in CamelCase.
bool LooksRandom(std::string_view letters) {
  size_t humps = 0;
  size_t consonants = 0;
  size_t most_consonants = 0;
  for (size_t i = 0; i < letters.size(); ++i) {
    if (i > 0 && IsLower(letters[i - 1]) && IsUpper(letters[i])) {
      ++humps;
      consonants = 0;
    }
    const char c = ToLower(letters[i]);
    const bool is_consonant = IsLower(c) && std::string_view("aeiouy").find(c) == std::string::npos;
    consonants = is_consonant ? consonants + 1 : 0;
    most_consonants = std::max(most_consonants, consonants);
  }
  return most_consonants >= 7 || (humps >= 2 && letters.size() <= 3 * humps + 1) ||
         letters.size() > (humps == 0 ? 28 : 48) || (letters.size() >= 7 && IsHexadecimal(letters));
}

size_t LeadingLetters(std::string_view text) {
  return std::ranges::find_if(text, IsDigit) - text.begin();
}

// How many digits follow the letters in `user17`, or 0 for text of another form.
size_t TrailingNumberLength(std::string_view text) {
  const std::string_view rest = text.substr(LeadingLetters(text));
  return rest.size() < text.size() && std::ranges::all_of(rest, IsDigit) ? rest.size() : 0;
}

// The word before a hash of a usual length, as in `session9f86d081...`, or else nothing.
std::string_view WordBeforeHash(std::string_view text) {
  for (const size_t hash_length : {64, 40, 32}) {
    if (text.size() < hash_length + 3) continue;
    const std::string_view word = text.substr(0, text.size() - hash_length);
    if (LeadingLetters(word) == word.size() && IsHexadecimal(text.substr(word.size()))) return word;
  }
  return {};
}

PartType TypeBySpelling(std::string_view text) {
  constexpr std::array<std::string_view, 2> kMethods = {"GET", "HEAD"};
  const size_t letters = LeadingLetters(text);
  if (letters == text.size()) {
    if (std::ranges::count(kMethods, text) > 0) return PartType::kQualifier;
    return LooksRandom(text) ? PartType::kId : PartType::kWord;
  }
  if (letters == 0 || IsHexadecimal(text)) return PartType::kId;
  if (const std::string_view word = WordBeforeHash(text); !word.empty()) {
    return LooksRandom(word) || IsFillerWord(word) ? PartType::kId : PartType::kWordAndId;
  }
  if (TrailingNumberLength(text) > 0) {
    if (letters == 1 && ToLower(text.front()) == 'v') return PartType::kQualifier;
    return letters >= 3 && !LooksRandom(text.substr(0, letters)) ? PartType::kWordAndId
                                                                 : PartType::kId;
  }
  // A numeronym, such as `i18n`.
  const bool is_short = text.size() <= 4 && letters == 1 && IsLower(text.front());
  return is_short && IsLower(text.back()) && IsDigit(text[text.size() - 2]) ? PartType::kWord
                                                                            : PartType::kId;
}

std::string_view SeparatorsAfter(const std::vector<KeyPart>& parts, size_t i) {
  return i + 1 < parts.size() ? parts[i + 1].separators : std::string_view();
}

void MarkIds(std::span<KeyPart> parts) {
  for (KeyPart& part : parts) part.type = PartType::kId;
}

// A language such as `de`, `en-us` or `pt_BR`, unless it is the key's first part.
void MarkLocale(std::vector<KeyPart>& parts, size_t i) {
  constexpr std::array<std::string_view, 24> kLanguages = {
      "ar", "cs", "da", "de", "el", "en", "es", "fi", "fr", "he", "hu", "it",
      "ja", "ko", "nb", "nl", "pl", "pt", "ro", "ru", "sv", "tr", "uk", "zh"};
  if (i == 0 || parts[i].text.size() != 2 || !IsAmong(parts[i].text, kLanguages)) return;
  const bool is_joined = JoinsWords(SeparatorsAfter(parts, i));
  const size_t count = is_joined && parts[i + 1].text.size() == 2 ? 2 : 1;
  // Words that end the key after an id and a language, such as a time zone, are variants too.
  const std::span<KeyPart> rest = std::span(parts).subspan(i);
  const bool ends_in_words = std::ranges::count(rest, PartType::kId, &KeyPart::type) == 0;
  if (i > 1 && parts[i - 1].type == PartType::kId && ends_in_words) return MarkIds(rest);
  for (KeyPart& part : rest.first(count)) part.type = PartType::kQualifier;
}

// Marks the e-mail address whose `@` follows the part at `i`, if there is one.
bool MarkAddress(std::vector<KeyPart>& parts, size_t i) {
  if (!HasSeparator(SeparatorsAfter(parts, i), '@')) return false;
  size_t end = i + 2;
  while (end < parts.size() && (parts[end].separators == "." || parts[end].separators == "-"))
    ++end;
  const KeyPart& top_domain = parts[end - 1];
  if (top_domain.separators != "." || top_domain.type == PartType::kId) return false;
  size_t first = i;
  while (first > 1 && !HasAnySeparator(parts[first].separators, ":|/")) --first;
  MarkIds(std::span(parts).subspan(first, end - first));
  return true;
}

// Some parts look like words, and only their neighbours show that they are none.
void MarkByContext(std::vector<KeyPart>& parts, size_t i) {
  constexpr std::array<std::string_view, 2> kSchemes = {"http", "https"};
  const KeyPart& part = parts[i];
  if (MarkAddress(parts, i) || part.type == PartType::kId) return;
  // A URL within a key is an id. If it is the whole key, its path tells the kind.
  if (IsAmong(part.text, kSchemes) && HasSeparator(SeparatorsAfter(parts, i), '/')) {
    return MarkIds(std::span(parts).subspan(i, i == 0 ? 1 : std::dynamic_extent));
  }
  const bool starts_query = i > 1 && part.separators == "?" && parts[i - 1].type == PartType::kId;
  if (starts_query) return MarkIds(std::span(parts).subspan(i));
  const bool continues_uuid = i > 0 && part.separators == "-" && part.text.size() == 4 &&
                              parts[i - 1].type == PartType::kId && IsHexadecimal(part.text);
  if (continues_uuid) return MarkIds(std::span(parts).subspan(i, 1));
  MarkLocale(parts, i);
}

// A word after `user17` tells the kind better. Without any word, `db1` in `db1:42` has to do.
void SettleNumberedWords(std::vector<KeyPart>& parts) {
  bool has_word = false;
  for (size_t i = parts.size(); i-- > 0;) {
    KeyPart& part = parts[i];
    if (part.type == PartType::kWordAndId && has_word) part.type = PartType::kId;
    has_word |= part.type == PartType::kWord && !IsFillerWord(part.text);
  }
  if (has_word || parts.size() < 2 || parts.front().type == PartType::kQualifier) return;
  const std::string_view first = parts.front().text;
  const size_t digits = TrailingNumberLength(first);
  const bool is_hash = first.size() > 4 && IsHexadecimal(first);
  if (digits >= 1 && digits <= 3 && !is_hash) parts.front().type = PartType::kWord;
}

}  // namespace

std::string_view KeyPart::Word() const {
  if (type != Type::kWordAndId) return text;
  const std::string_view word = WordBeforeHash(text);
  return word.empty() ? text.substr(0, LeadingLetters(text)) : word;
}

std::vector<KeyPart> SplitKey(std::string_view key) {
  std::vector<KeyPart> parts;
  for (size_t at = 0; at < key.size();) {
    const size_t start = at;
    while (const size_t length = SeparatorLength(key.substr(at))) at += length;
    const size_t begin = at;
    while (at < key.size() && SeparatorLength(key.substr(at)) == 0) ++at;
    if (at == begin) break;
    const std::string_view text = key.substr(begin, at - begin);
    parts.push_back({text, key.substr(start, begin - start), TypeBySpelling(text)});
  }
  for (size_t i = 0; i < parts.size(); ++i) MarkByContext(parts, i);
  SettleNumberedWords(parts);
  return parts;
}

void MarkFreeText(std::vector<KeyPart>& parts, size_t first) {
  const std::string_view before = first == 0 ? "/" : parts[first].separators;
  size_t end = first + 1;
  for (; end < parts.size(); ++end) {
    const std::string_view separators = parts[end].separators;
    if (separators == before || HasAnySeparator(separators, ":|")) break;
  }
  MarkIds(std::span(parts).subspan(first, end - first));
}

bool JoinsWords(std::string_view separators) { return separators == "_" || separators == "-"; }

bool IsFillerWord(std::string_view word) {
  constexpr std::array<std::string_view, 16> kFillers = {
      "cache", "cached", "data", "db",  "entry",  "hash", "id",    "ids",
      "item",  "key",    "keys", "obj", "object", "pk",   "value", "values"};
  return IsAmong(word, kFillers);
}

bool IsHexadecimal(std::string_view text) {
  return std::ranges::all_of(
      text, [](char c) { return IsDigit(c) || (ToLower(c) >= 'a' && ToLower(c) <= 'f'); });
}

}  // namespace sherwood::partition
