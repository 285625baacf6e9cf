#include "tools/trace/csv_fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <utility>

#include "base/user_error.h"
#include "server/settings/words.h"

namespace sherwood::tools {
namespace {

std::optional<uint64_t> Digits(std::string_view text) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return number;
}

std::optional<uint64_t> DigitsWithSeparators(std::string_view text, std::string_view mark) {
  const size_t triple_bytes = mark.size() + 3;
  std::string digits;
  while (text.size() > triple_bytes && text.substr(text.size() - triple_bytes).starts_with(mark)) {
    digits.insert(0, text.substr(text.size() - 3));
    text.remove_suffix(triple_bytes);
  }
  return text.size() <= 3 ? Digits(std::string(text) + digits) : std::nullopt;
}

// 1.5E+03 or 2e-05.
std::optional<double> WithExponent(std::string_view text) {
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.begin(), text.end(), number, std::chars_format::scientific);
  if (error != std::errc() || end != text.end() || !(number >= 0 && number < 0x1p53)) {
    return std::nullopt;
  }
  return number;
}

// A size has no fraction, so a mark before the last three digits must be a thousands separator. The
// exception is a value such as 1.000, which is ambiguous and rejected.
std::optional<uint64_t> SpreadsheetWhole(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  if (const auto number = WithExponent(text); number && *number == std::floor(*number)) {
    return static_cast<uint64_t>(*number);
  }
  const size_t point = text.find_last_of(".,");
  if (point != std::string_view::npos) {
    const std::string_view decimals = text.substr(point + 1);
    if (Digits(decimals) == 0U && (decimals.size() != 3 || point > 3)) {
      if (decimals.size() != 3 || text.find(text[point]) == point) text = text.substr(0, point);
    } else if (text.ends_with(".000") && text.find('.') == point) {
      return std::nullopt;
    }
  }
  for (const std::string_view mark : {",", ".", " ", "'", "\u00a0", "\u202f", "\u2019"}) {
    if (const auto number = DigitsWithSeparators(text, mark)) return number;
  }
  return Digits(text);
}

// Trim, for the common field that has nothing to trim.
std::string_view TrimField(std::string_view field) {
  const auto is_plain = [](char c) { return c > ' ' && c < 0x7f; };
  return !field.empty() && is_plain(field.front()) && is_plain(field.back()) ? field
                                                                             : server::Trim(field);
}

}  // namespace

std::span<const std::string_view> FieldSplitter::Split(std::string_view line, char separator) {
  fields_.clear();
  unquoted_.clear();
  unquoted_.reserve(line.size());  // so that views into it stay valid
  while (!line.empty()) {
    if (!TakeQuoted(line, separator)) {
      const size_t end = std::min(line.find(separator), line.size());
      fields_.push_back(TrimField(line.substr(0, end)));
      line.remove_prefix(end);
    }
    if (!line.empty()) line.remove_prefix(1);
  }
  while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
  return fields_;
}

bool FieldSplitter::TakeQuoted(std::string_view& rest, char separator) {
  const size_t open = rest.find_first_not_of(' ');
  if (open == std::string_view::npos || rest[open] != '"') return false;
  const size_t start = unquoted_.size();
  for (size_t at = open + 1; at < rest.size(); ++at) {
    const bool is_doubled_quote = rest.substr(at).starts_with("\"\"");
    if (is_doubled_quote) ++at;
    if (is_doubled_quote || rest[at] != '"') {
      unquoted_ += rest[at];
      continue;
    }
    const size_t end = std::min(rest.find_first_not_of(' ', at + 1), rest.size());
    if (end < rest.size() && rest[end] != separator) break;
    fields_.push_back(TrimField(std::string_view(unquoted_).substr(start)));
    rest.remove_prefix(end);
    return true;
  }
  unquoted_.resize(start);
  return false;
}

uint64_t ReadWholeField(std::string_view text, std::string_view what, uint64_t max) {
  std::optional<uint64_t> number = Digits(text);
  if (!number) number = SpreadsheetWhole(text);
  if (number && *number <= max) return *number;
  throw UserError(fmt::format("the {} is {}; write a whole number from 0 to {}, in digits alone",
                              what, text.empty() ? "missing" : server::Quoted(text), max));
}

TraceTime ReadTimeField(std::string_view text) {
  constexpr uint64_t kMaxTimeSeconds = 4'000'000'000;
  constexpr size_t kDecimals = 9;
  const size_t point = std::min(text.find_first_of(".,"), text.size());
  std::string decimals(text.substr(std::min(point + 1, text.size())));
  const bool has_digits_only = decimals.find_first_not_of("0123456789") == std::string::npos;
  decimals.resize(kDecimals, '0');
  const std::optional<uint64_t> seconds = Digits(text.substr(0, point));
  // 1,500 may be one and a half, or fifteen hundred.
  const bool is_ambiguous =
      point <= 3 && text.size() == point + 4 && text[point] == ',' && seconds != 0U;
  if (!seconds || *seconds > kMaxTimeSeconds || !has_digits_only || is_ambiguous) {
    if (const auto number = WithExponent(text); number && *number <= kMaxTimeSeconds) {
      return std::chrono::round<TraceTime>(std::chrono::duration<double>(*number));
    }
    throw UserError(fmt::format("the time is {}; write seconds from 0 to {}, as in 1500 or 1.5",
                                server::Quoted(text), kMaxTimeSeconds));
  }
  return std::chrono::seconds(*seconds) + TraceTime(*Digits(decimals));
}

TraceOp ReadOpField(std::string_view text) {
  static constexpr auto kOps = std::to_array<std::pair<std::string_view, TraceOp>>({
      {"get", TraceOp::kGet},
      {"gets", TraceOp::kGet},
      {"set", TraceOp::kSet},
      {"add", TraceOp::kAdd},
      {"delete", TraceOp::kDelete},
      {"replace", TraceOp::kReplace},
      {"cas", TraceOp::kReplace},
      {"append", TraceOp::kReplace},
      {"prepend", TraceOp::kReplace},
      {"incr", TraceOp::kReplace},
      {"decr", TraceOp::kReplace},
  });
  const std::string name = server::Lowercase(text);
  for (const auto& [known, op] : kOps) {
    if (name == known) return op;
  }
  throw UserError(
      fmt::format("the operation is {}; write get, gets, set, add, replace, cas, append, prepend, "
                  "incr, decr or delete",
                  server::Quoted(text)));
}

}  // namespace sherwood::tools
