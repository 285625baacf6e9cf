#include "tools/trace/open_trace.h"

#include <algorithm>
#include <utility>

#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/trace/readers.h"

namespace sherwood::tools {
namespace {

TraceFormat DetectFormat(Input& input) {
  constexpr size_t kProbeBytes = 256;
  const std::string_view start = input.Peek(kProbeBytes).substr(0, kProbeBytes);
  if (std::ranges::count(start, '\0') > 1) return TraceFormat::kOracleGeneral;
  // A key may start with a brace too: {user7}:cart.
  const std::string_view text = server::Trim(start);
  const bool is_json = text.starts_with('{') && server::Trim(text.substr(1)).starts_with('"');
  return is_json ? TraceFormat::kRobinHood : TraceFormat::kAuto;
}

}  // namespace

TraceFormat ParseTraceFormat(std::string_view name) {
  if (server::Lowercase(name) == "oraclegeneral") return TraceFormat::kOracleGeneral;
  return static_cast<TraceFormat>(
      server::ParseChoice(name, {"auto", "csv", "twitter", "oracle-general", "robinhood"}));
}

std::unique_ptr<RequestSource> OpenTrace(const std::string& path, TraceFormat format) {
  Input input(File::Open(path));
  // Before decoding, because the time in the first record can look like a byte-order mark.
  if (format == TraceFormat::kAuto && StartsAsOracleGeneral(input))
    format = TraceFormat::kOracleGeneral;
  if (format != TraceFormat::kOracleGeneral) input.DecodeText();
  switch (format == TraceFormat::kAuto ? DetectFormat(input) : format) {
    case TraceFormat::kOracleGeneral:
      return ReadOracleGeneral(std::move(input));
    case TraceFormat::kRobinHood:
      return ReadRobinHoodJson(std::move(input));
    case TraceFormat::kTwitter:
      return ReadCsv(std::move(input), CsvDialect::kTwitter);
    case TraceFormat::kCsv:
      return ReadCsv(std::move(input), CsvDialect::kKeySize);
    case TraceFormat::kAuto:
      break;
  }
  return ReadCsv(std::move(input), CsvDialect::kAny);
}

}  // namespace sherwood::tools
