#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace sherwood::partition {

// A run of letters and digits in a key, and what it looks like.
struct KeyPart {
  enum class Type : uint8_t {
    kWord,       // may tell the key's kind: `users`
    kWordAndId,  // the same, with an id joined on, and no word after it: `user17`
    kQualifier,  // varies within a kind, but has few values: `v2`, `GET`, `en-us`
    kId,         // a number, a hash, a salt or free text
  };

  std::string_view text;
  std::string_view separators;  // all that lies between the part before and this one
  Type type = Type::kId;

  // The text, without an id that is joined on.
  std::string_view Word() const;
};

// Splits a key at its separators. The views point into the key.
std::vector<KeyPart> SplitKey(std::string_view key);

// Makes ids of the part at `first`, which is free text, and of the rest of its field.
void MarkFreeText(std::vector<KeyPart>& parts, size_t first);

// Whether these separators make one name of the words around them, as in `post_meta`.
bool JoinsWords(std::string_view separators);

// Whether a word says nothing about what is cached, such as `cache` or `key`.
bool IsFillerWord(std::string_view word);

bool IsHexadecimal(std::string_view text);

}  // namespace sherwood::partition
