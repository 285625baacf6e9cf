#pragma once

#include <string>
#include <string_view>
#include <vector>

// A pattern matches whole keys. A `*` at its end matches the rest of the key. Any other `*` is
// followed by a separator, and matches up to the first such separator in the key, so it never has
// to guess. `\*` is a star and `\\` a backslash; any other byte stands for itself.

namespace sherwood::partition {

// The length of the separator that `text` starts with, or 0. A separator is an ASCII character
// other than a letter or a digit, as it is or percent-encoded.
size_t SeparatorLength(std::string_view text);

// The texts around a pattern's wildcards, unescaped: `a:*:b*` gives "a:", ":b" and "".
using PatternLiterals = std::vector<std::string>;

// Throws UserError with the cause, which does not repeat the pattern.
PatternLiterals ParsePattern(std::string_view pattern);

// False only if no key matches both.
bool MayOverlap(const PatternLiterals& a, const PatternLiterals& b);

// The pattern that matches this text alone.
std::string EscapeForPattern(std::string_view text);

}  // namespace sherwood::partition
