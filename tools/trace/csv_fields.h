#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tools/trace/request_source.h"

// Splits a line of CSV into fields, and parses their values. Errors are UserErrors, to which the
// caller adds the place.

namespace sherwood::tools {

class FieldSplitter {
 public:
  // The fields, trimmed and unquoted, without the empty ones at the end. They are valid while the
  // line is, and until the next call. A quote that is not closed is an ordinary character.
  std::span<const std::string_view> Split(std::string_view line, char separator);

 private:
  bool TakeQuoted(std::string_view& rest, char separator);

  std::vector<std::string_view> fields_;
  std::string unquoted_;
};

// A whole number up to `max`, also as spreadsheets write one where that is unambiguous: 1234.0,
// 1 234 or 1,234,567. `what` names it in the message.
uint64_t ReadWholeField(std::string_view text, std::string_view what, uint64_t max);

// Seconds, with up to nine decimals.
TraceTime ReadTimeField(std::string_view text);

// The name of a memcached command.
TraceOp ReadOpField(std::string_view text);

}  // namespace sherwood::tools
