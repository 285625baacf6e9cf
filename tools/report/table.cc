#include "tools/report/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace sherwood::tools {
namespace {

// Control characters would steer a terminal, or split a row.
std::string WithoutControls(std::string_view text) {
  std::string shown;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    shown += byte < ' ' || byte == 0x7f ? fmt::format("%{:02X}", byte) : std::string(1, c);
  }
  return shown;
}

std::string CsvCell(std::string cell, Table::Kind kind) {
  const size_t first = cell.find_first_not_of(' ');
  if (kind == Table::Kind::kText && first != std::string::npos &&
      cell.find_first_of("=+-@") == first) {
    cell.insert(0, 1, '\'');
  }
  // Some spreadsheets split at semicolons.
  if (cell.find_first_of(",;\"") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace

Table::Table(const std::vector<Column>& columns) : rows_(1) {
  for (const Column& column : columns) {
    kinds_.push_back(column.kind);
    rows_.front().push_back(column.heading);
  }
}

void Table::AddRow(std::vector<std::string> cells) {
  cells.resize(kinds_.size());
  for (std::string& cell : cells) cell = WithoutControls(cell);
  rows_.push_back(std::move(cells));
}

std::string Table::Text() const {
  std::vector<size_t> widths(kinds_.size());
  for (const auto& row : rows_) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const auto& row : rows_) {
    for (size_t i = 0; i < row.size(); ++i) {
      text += kinds_[i] == Kind::kText ? fmt::format("{:<{}}  ", row[i], widths[i])
                                       : fmt::format("{:>{}}  ", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string Table::Csv() const {
  std::string text;
  for (const auto& row : rows_) {
    for (size_t i = 0; i < row.size(); ++i) {
      text += CsvCell(row[i], kinds_[i]) + (i + 1 < row.size() ? "," : "\n");
    }
  }
  return text;
}

std::string Table::Html() const {
  std::string html = "<table>\n";
  for (const auto& row : rows_) {
    html += "<tr>";
    for (size_t i = 0; i < row.size(); ++i) {
      html += fmt::format("<{0}{1}>{2}</{0}>", &row == &rows_.front() ? "th" : "td",
                          kinds_[i] == Kind::kText ? "" : " class=\"number\"", EscapeHtml(row[i]));
    }
    html += "</tr>\n";
  }
  return html + "</table>\n";
}

std::string EscapeHtml(std::string_view text) {
  constexpr std::string_view kMarkup = "&<>\"'";
  std::string escaped;
  for (const char c : text) {
    escaped += kMarkup.find(c) == std::string_view::npos ? std::string(1, c)
                                                         : fmt::format("&#{};", int{c});
  }
  return escaped;
}

}  // namespace sherwood::tools
