#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace sherwood {

// What a peer said, fit for one line of a log or a reply.
inline std::string PlainText(std::string_view said) {
  constexpr size_t kMostBytes = 400;
  std::string text(said.substr(0, kMostBytes));
  std::ranges::replace_if(
      text, [](unsigned char byte) { return byte < ' ' || byte > '~'; }, '?');
  return text;
}

}  // namespace sherwood
