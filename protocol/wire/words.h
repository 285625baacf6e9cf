#pragma once

#include <algorithm>
#include <charconv>
#include <string_view>
#include <vector>

namespace sherwood::protocol {

// Splits a command line into words. Only spaces separate them: a tab belongs to its word.
class Words {
 public:
  explicit Words(std::string_view line) : next_(line.data()), end_(next_ + line.size()) {}

  // Empty after the last.
  std::string_view Next() {
    const char* const begin = rest().data();
    while (next_ != end_ && *next_ != ' ') ++next_;
    return {begin, next_};
  }

  // The same, and faster where the word is long.
  std::string_view NextKey() {
    const std::string_view text = rest();
    const size_t bytes = std::min(text.find(' '), text.size());
    next_ += bytes;
    return {text.data(), bytes};
  }

  // From the next word on.
  std::string_view rest() {
    while (next_ != end_ && *next_ == ' ') ++next_;
    return {next_, end_};
  }

  // Takes away the last word if it is `noreply`.
  bool TakeNoreply() {
    constexpr std::string_view kWord = " noreply";
    while (next_ != end_ && end_[-1] == ' ') --end_;
    if (!std::string_view(next_, end_).ends_with(kWord)) return false;
    end_ -= kWord.size();
    return true;
  }

  std::vector<std::string_view> All() {
    std::vector<std::string_view> all;
    for (std::string_view word = Next(); !word.empty(); word = Next()) all.push_back(word);
    return all;
  }

 private:
  const char* next_;
  const char* end_;
};

// True if all of `word` is a decimal number in the range of Number.
template <typename Number>
bool ParseNumber(std::string_view word, Number& number) {
  const char* const end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, number);
  return error == std::errc() && stop == end;
}

inline constexpr std::string_view kUnknownCommand = "ERROR";
inline constexpr std::string_view kBadFormat = "CLIENT_ERROR bad command line format";
inline constexpr std::string_view kBadExpiry = "CLIENT_ERROR invalid exptime argument";

}  // namespace sherwood::protocol
