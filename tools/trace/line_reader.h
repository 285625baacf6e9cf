#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "tools/trace/input.h"

namespace sherwood::tools {

// The lines of a text, however they end. Not thread-safe.
class LineReader {
 public:
  static constexpr size_t kMaxLineBytes = size_t{1} << 20;

  explicit LineReader(Input input) : input_(std::move(input)) {}

  // The next line that is not blank, valid until the next call. Throws UserError.
  std::optional<std::string_view> Next();
  // Makes Next give the same line again.
  void Unread() { repeat_ = true; }

  uint64_t line_number() const { return line_number_; }
  std::optional<double> progress() const { return input_.progress(); }

  // Throws a UserError that names the file and the last line, or that line.
  [[noreturn]] void Refuse(std::string_view cause) const { RefuseLine(line_number_, cause); }
  [[noreturn]] void RefuseLine(uint64_t number, std::string_view cause) const;

 private:
  bool ReadLine();

  Input input_;
  std::string_view line_;
  uint64_t line_number_ = 0;
  bool repeat_ = false;
};

}  // namespace sherwood::tools
