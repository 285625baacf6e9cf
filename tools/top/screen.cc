#include "tools/top/screen.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/formatting.h"
#include "base/user_error.h"
#include "server/settings/words.h"
#include "tools/report/table.h"

namespace sherwood::tools {
namespace {

using Json = nlohmann::json;

constexpr std::string_view kNoFigure = "-";

std::string TextOf(const Json& object, const char* field) {
  return EscapeForTerminal(object.at(field).get<std::string>());
}

uint64_t CountOf(const Json& object, const char* field) { return object.at(field).get<uint64_t>(); }

std::string Paragraph(std::string_view text, size_t columns) {
  std::string lines;
  std::string line = " ";
  for (const std::string& word : server::SplitList(text, " ")) {
    if (line.size() > 1 && line.size() + 1 + word.size() > columns) {
      lines += line + '\n';
      line = " ";
    }
    line += ' ' + word;
  }
  return lines + line + '\n';
}

std::string ShortCount(uint64_t count) {
  if (count < 100'000) return std::to_string(count);
  auto value = static_cast<double>(count) / 1000;
  std::string_view units = "KMBT";
  while (value >= 999.5 && units.size() > 1) {
    value /= 1000;
    units.remove_prefix(1);
  }
  return fmt::format("{:.3g}{}", value, units.front());
}

std::string Lifetime(const Json& value) {
  if (value.is_null()) return std::string(kNoFigure);
  const auto seconds = value.get<double>();
  if (seconds < 1) return "<1 s";
  if (seconds < 59.5) return fmt::format("{:.0f} s", seconds);
  if (seconds < 3600) return fmt::format("{:.0f} min", seconds / 60);
  if (seconds < 48 * 3600) return fmt::format("{:.0f} h", seconds / 3600);
  return fmt::format("{:.0f} d", seconds / 86'400);
}

std::string MissChange(const Json& partition) {
  const Json& change = partition.at("miss_change");
  if (change.is_null()) return std::string(kNoFigure);
  const long percent = std::lround(100 * change.get<double>());
  return percent == 0 ? "0%" : fmt::format("{:+}%", percent);
}

std::string PartitionTable(const Json& overview, size_t max_rows) {
  const Json& partitions = overview.at("partitions");
  const auto any_has = [&](const char* field) {
    return std::any_of(partitions.begin(), partitions.end(),
                       [field](const Json& each) { return each.value(field, 0.0) > 0; });
  };
  const bool has_flash = any_has("flash_items");
  const bool has_compression = any_has("compressed_items");
  std::vector<Table::Column> columns({{"Partition", Table::Kind::kText},
                                      {"Memory"},
                                      {"Items"},
                                      {"Mean size"},
                                      {"Misses"},
                                      {"vs LRU"},
                                      {"Evicted"},
                                      {"Expired"},
                                      {"Unread lasts"}});
  if (has_flash) columns.insert(columns.end(), {{"On flash"}, {"Flash hits"}});
  if (has_compression) columns.push_back({"Compressed"});
  columns.push_back({"Pattern", Table::Kind::kText});
  Table table(columns);
  const size_t shown = std::min(partitions.size(), max_rows);
  for (size_t i = 0; i < shown; ++i) {
    const Json& each = partitions.at(i);
    const Bytes used_bytes = CountOf(each, "used_bytes");
    const uint64_t items = CountOf(each, "curr_items");
    const uint64_t in_memory = items - (has_flash ? CountOf(each, "flash_items") : 0);
    std::vector<std::string> row(
        {TextOf(each, "name"), DescribeBytesRoughly(used_bytes), ShortCount(items),
         in_memory == 0 ? std::string(kNoFigure) : DescribeBytesRoughly(used_bytes / in_memory),
         ShortCount(CountOf(each, "get_misses")), MissChange(each),
         ShortCount(CountOf(each, "evictions")), ShortCount(CountOf(each, "expiries")),
         Lifetime(each.at("unread_lifetime_seconds"))});
    if (has_flash) {
      row.push_back(DescribeBytesRoughly(CountOf(each, "flash_bytes")));
      row.push_back(ShortCount(CountOf(each, "flash_hits")));
    }
    if (has_compression)
      row.push_back(fmt::format("{:.1f}x", each.at("compression_ratio").get<double>()));
    row.push_back(TextOf(each, "pattern"));
    table.AddRow(row);
  }
  const uint64_t all = CountOf(overview, "partition_count");
  return table.Text() + (all > shown ? fmt::format("and {} smaller\n", all - shown) : "");
}

std::string AdviceSection(const Json& advice, size_t columns) {
  if (advice.empty()) return "";
  std::string text = "\nWhat should I do?\n";
  for (const Json& each : advice) {
    text += Paragraph(TextOf(each, "text"), columns);
    for (const std::string& line : server::SplitList(each.at("line").get<std::string>(), "\n")) {
      text += fmt::format("      {}\n", EscapeForTerminal(line));
    }
  }
  return text;
}

bool SteersTerminal(char32_t c) {
  const bool is_control = c < ' ' || (c >= 0x7f && c <= 0x9f);
  const bool breaks_or_reorders = (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
  return is_control || breaks_or_reorders;
}

}  // namespace

std::string RenderScreen(std::string_view address, std::string_view overview_json,
                         std::string_view advice_json, ScreenSize size) try {
  const Json overview = Json::parse(overview_json);
  const Json& verdict = overview.at("verdict");
  const std::string above =
      fmt::format("Sherwood at {}, policy {}, {} of {} in use\n\nDid it help? {} (an estimate)\n{}",
                  address, TextOf(overview, "policy"),
                  DescribeBytesRoughly(CountOf(overview, "used_bytes")),
                  DescribeBytesRoughly(CountOf(overview, "memory_bytes")),
                  TextOf(verdict, "headline"), Paragraph(TextOf(verdict, "text"), size.columns)) +
      AdviceSection(Json::parse(advice_json).at("advice"), size.columns) +
      "\nWhat is in my cache?\n";
  // The table has a heading and a last line, and the cursor takes a row.
  const size_t taken = static_cast<size_t>(std::ranges::count(above, '\n')) + 3;
  return above + PartitionTable(overview, std::max(size.rows, taken + 1) - taken);
} catch (const Json::exception&) {
  throw UserError(fmt::format(
      "{} does not answer as Sherwood does; give the address of the server's --admin", address));
}

std::string EscapeForTerminal(std::string_view text) {
  namespace utf = boost::locale::utf;
  std::string escaped;
  for (const auto* next = text.begin(); next != text.end();) {
    const auto* const start = next;
    const utf::code_point c = utf::utf_traits<char>::decode(next, text.end());
    const std::string_view bytes(start, next);
    const bool is_plain = c != utf::illegal && c != utf::incomplete && !SteersTerminal(c);
    escaped += is_plain ? std::string(bytes) : Printable(bytes);
  }
  return escaped;
}

}  // namespace sherwood::tools
