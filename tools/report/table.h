#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::tools {

// Rows of cells, for a terminal, a spreadsheet or a page. In each, any bytes in a cell stay text.
class Table {
 public:
  enum class Kind : uint8_t { kText, kNumber };
  struct Column {
    std::string heading;
    Kind kind = Kind::kNumber;
  };

  explicit Table(const std::vector<Column>& columns);

  // One cell for each column.
  void AddRow(std::vector<std::string> cells);

  std::string Text() const;
  // RFC 4180. Text that a spreadsheet would take for a formula gets an apostrophe in front.
  std::string Csv() const;
  std::string Html() const;

 private:
  std::vector<Kind> kinds_;
  std::vector<std::vector<std::string>> rows_;  // the first holds the headings
};

// Text for an element or a quoted attribute.
std::string EscapeHtml(std::string_view text);

}  // namespace sherwood::tools
