#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace sherwood::group {

// Text from a peer, truncated and made printable for one line of a log or a reply.
inline std::string PlainText(std::string_view said) {
  constexpr size_t kMaxBytes = 400;
  std::string text(said.substr(0, kMaxBytes));
  std::ranges::replace_if(
      text, [](unsigned char byte) { return byte < ' ' || byte > '~'; }, '?');
  return text;
}

}  // namespace sherwood::group
