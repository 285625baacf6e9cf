#include "tools/trace/csv_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>

#include "base/user_error.h"
#include "server/recorder/trace_file_format.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/trace/csv_fields.h"

namespace sherwood::tools {
namespace {

using Fields = std::span<const std::string_view>;

constexpr size_t kTwitterFields = 7;
constexpr int kMaxTitleLines = 5;

std::optional<CsvColumn> ColumnNamed(std::string_view heading) {
  static constexpr auto kNames = std::to_array<std::pair<std::string_view, CsvColumn>>({
      {"key", CsvColumn::kKey},
      {"anonymizedkey", CsvColumn::kKey},
      {"size", CsvColumn::kSize},
      {"valuesize", CsvColumn::kSize},
      {"time", CsvColumn::kTime},
      {"timestamp", CsvColumn::kTime},
      {"op", CsvColumn::kOp},
      {"operation", CsvColumn::kOp},
      {"ttl", CsvColumn::kTtl},
      {"keysize", CsvColumn::kKeySize},
  });
  std::string name = server::Lowercase(heading);
  std::erase_if(name, [](char c) { return c == ' ' || c == '_' || c == '-' || c == '#'; });
  for (const auto& [known, column] : kNames) {
    if (name == known) return column;
  }
  return std::nullopt;
}

std::optional<CsvLayout> LayoutOfHeader(Fields fields) {
  CsvLayout layout{.fields = fields.size()};
  for (size_t i = 0; i < fields.size(); ++i) {
    const std::optional<CsvColumn> column = ColumnNamed(fields[i]);
    if (!column) continue;
    if (layout.has(*column)) {
      throw UserError(
          fmt::format("two columns stand for {}; rename one", server::Quoted(fields[i])));
    }
    layout.positions[static_cast<size_t>(*column)] = i;
  }
  if (!layout.has(CsvColumn::kKey) || !layout.has(CsvColumn::kSize)) return std::nullopt;
  return layout;
}

std::optional<CsvLayout> LayoutOfRequest(Fields fields, CsvDialect dialect) {
  const auto is_number = [](std::string_view field) {
    return !field.empty() && field.front() >= '0' && field.front() <= '9';
  };
  if (dialect != CsvDialect::kKeySize && fields.size() >= kTwitterFields &&
      is_number(fields.back())) {
    return CsvLayout{.fields = kTwitterFields, .positions = {1, 3, 0, 5, 6, 2}, .is_twitter = true};
  }
  if (dialect != CsvDialect::kTwitter && fields.size() == 2 && is_number(fields[1])) {
    return CsvLayout{.fields = 2, .positions = {0, 1}};
  }
  return std::nullopt;
}

std::optional<CsvLayout> LayoutOfLine(std::string_view line, CsvDialect dialect, bool& is_header) {
  FieldSplitter splitter;
  for (const char separator : {'\t', ';', ',', '|'}) {
    const Fields fields = splitter.Split(line, separator);
    std::optional<CsvLayout> layout = LayoutOfHeader(fields);
    is_header = layout.has_value();
    if (!layout && !line.starts_with("# ")) layout = LayoutOfRequest(fields, dialect);
    if (!layout) continue;
    layout->separator = separator;
    return layout;
  }
  return std::nullopt;
}

double ReadSampleRate(std::string_view first_line) {
  if (!first_line.starts_with(server::kTraceFileStart)) {
    throw UserError("another version of Sherwood recorded this; use that version's tools");
  }
  first_line.remove_prefix(server::kTraceFileStart.size());
  // A spreadsheet pads the line with separators.
  return server::ParseNumber(first_line.substr(0, first_line.find_first_of(",;\t\"")), 1e-9, 1);
}

}  // namespace

CsvLayout ReadCsvLayout(LineReader& lines, CsvDialect dialect) {
  std::optional<double> sample_rate;
  // The first line that is neither a header nor a request. It is a title if a header follows.
  uint64_t title_number = 0;
  std::string title;
  for (int titles = 0; titles <= kMaxTitleLines;) {
    const std::optional<std::string_view> line = lines.Next();
    if (!line) break;
    std::optional<CsvLayout> layout;
    bool is_header = false;
    try {
      const size_t signature = line->find(server::kTraceFileSignature);
      if (signature <= 1) sample_rate = ReadSampleRate(line->substr(signature));
      layout = LayoutOfLine(*line, dialect, is_header);
    } catch (const UserError& error) {
      lines.Refuse(error.what());
    }
    if (layout) {
      if (!is_header && title_number != 0) break;
      if (!is_header) lines.Unread();
      layout->sample_rate = sample_rate;
      return *layout;
    }
    const bool is_comment =
        line->starts_with('#') && (line->starts_with("# ") || line->find(',') == line->npos);
    const bool is_empty = line->find_first_not_of(",;\t ") == std::string_view::npos;
    if (is_empty || is_comment || line->starts_with("sep=") || titles++ > 0) continue;
    title_number = lines.line_number();
    title = server::Quoted(*line);
  }
  if (title_number == 0) return {};
  constexpr std::string_view kTwitterLine = "time,key,key size,value size,client,operation,TTL";
  lines.RefuseLine(
      title_number,
      fmt::format("{} is not a request such as `{}`, nor a header with the columns key and size",
                  title, dialect == CsvDialect::kTwitter ? kTwitterLine : "user:7,120"));
}

}  // namespace sherwood::tools
