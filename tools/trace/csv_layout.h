#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "tools/trace/line_reader.h"

namespace sherwood::tools {

enum class CsvColumn : uint8_t { kKey, kSize, kTime, kOp, kTtl, kKeySize };

// Which fields a CSV trace's lines hold.
struct CsvLayout {
  bool has(CsvColumn column) const { return positions[static_cast<size_t>(column)].has_value(); }
  size_t operator[](CsvColumn column) const { return *positions[static_cast<size_t>(column)]; }

  char separator = ',';
  size_t fields = 0;
  std::array<std::optional<size_t>, 6> positions;  // by CsvColumn
  // Twitter's format does not quote keys, so any extra fields are part of the key.
  bool is_twitter = false;
  std::optional<double> sample_rate;  // of a recording
};

// What a trace without a header is taken for.
enum class CsvDialect : uint8_t { kAny, kKeySize, kTwitter };

// Reads what comes before the first request: comments, a title and a header. Throws UserError.
CsvLayout ReadCsvLayout(LineReader& lines, CsvDialect dialect);

}  // namespace sherwood::tools
