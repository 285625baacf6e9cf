#include "tools/trace/line_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"

namespace sherwood::tools {

std::optional<std::string_view> LineReader::Next() {
  if (std::exchange(repeat_, false)) return line_;
  while (ReadLine()) {
    // Files that were joined keep their byte-order marks, and DOS ends a file with ^Z.
    if (line_.starts_with("\xef\xbb\xbf")) line_.remove_prefix(3);
    if (line_.find_first_not_of(" \t\x1a") != std::string_view::npos) return line_;
  }
  return std::nullopt;
}

bool LineReader::ReadLine() {
  ++line_number_;
  for (size_t wanted = 256;; wanted *= 2) {
    const std::string_view rest = input_.Peek(wanted + 1);
    const auto* end = std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r'; });
    line_ = {rest.begin(), end};
    if (line_.size() > kMaxLineBytes) Refuse("the line is over 1 MiB long; check --format");
    // One more byte tells \r from \r\n.
    if (line_.size() + 1 >= rest.size() && rest.size() > wanted) continue;
    const size_t ending = rest.substr(line_.size()).starts_with("\r\n") ? 2 : 1;
    input_.Skip(std::min(line_.size() + ending, rest.size()));
    return !rest.empty();
  }
}

void LineReader::RefuseLine(uint64_t number, std::string_view cause) const {
  throw UserError(fmt::format("{}:{}: {}", input_.name(), number, cause));
}

}  // namespace sherwood::tools
