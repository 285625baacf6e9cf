#include "server/settings/quantity.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>

#include "base/formatting.h"
#include "base/user_error.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

struct Measure {
  double number = 0;
  std::string unit;  // in lower case
};

std::optional<Measure> ReadMeasure(std::string_view text) {
  text = Trim(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || !std::isfinite(number)) return std::nullopt;
  // Adding zero turns -0 into 0.
  return Measure{number + 0.0, Lowercase(Trim(text.substr(rest - text.data())))};
}

std::optional<Bytes> SizeUnit(std::string_view unit) {
  if (unit == "b" || unit == "bytes") return 1;
  const size_t power = std::string_view("kmgt").find(unit.front());
  unit.remove_prefix(1);
  const bool known_ending = unit.empty() || unit == "b" || unit == "i" || unit == "ib";
  if (power == std::string_view::npos || !known_ending) return std::nullopt;
  return kKiB << (10 * power);
}

std::optional<double> TimeUnit(std::string_view unit) {
  if (unit.empty() || unit == "s" || unit == "sec") return 1;
  if (unit == "ms") return 1e-3;
  if (unit == "m" || unit == "min") return 60;
  if (unit == "h") return 3600;
  return std::nullopt;
}

[[noreturn]] void Refuse(std::string_view text, std::string_view wanted) {
  throw UserError(fmt::format("{} is not {}", Quoted(text), wanted));
}

}  // namespace

int64_t ParseInteger(std::string_view text, int64_t min, int64_t max) {
  const auto measure = ReadMeasure(text);
  // Many locales read "1.000" as a thousand, so any decimal point is an error.
  if (!measure || !measure->unit.empty() || text.find('.') != std::string_view::npos ||
      measure->number != std::floor(measure->number) ||
      measure->number < static_cast<double>(min) || measure->number > static_cast<double>(max)) {
    Refuse(text, fmt::format("a whole number from {} to {}", min, max));
  }
  return static_cast<int64_t>(measure->number);
}

int ParseInt(std::string_view text, int min, int max) {
  return static_cast<int>(ParseInteger(text, min, max));
}

double ParseNumber(std::string_view text, double min, double max) {
  const auto measure = ReadMeasure(text);
  if (!measure || !measure->unit.empty() || measure->number < min || measure->number > max) {
    Refuse(text, fmt::format("a number from {:g} to {:g}", min, max));
  }
  return measure->number;
}

double ParseShare(std::string_view text, double min, double max) {
  if (!text.ends_with('%')) return ParseNumber(text, min, max);
  return ParseNumber(text.substr(0, text.size() - 1), 100 * min, 100 * max) / 100;
}

bool ParseSwitch(std::string_view text) {
  const std::string word = Lowercase(Trim(text));
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  Refuse(text, "true or false");
}

size_t ParseChoice(std::string_view text, std::initializer_list<std::string_view> names) {
  const auto* found = std::ranges::find(names, Lowercase(Trim(text)));
  if (found == names.end()) Refuse(text, fmt::format("one of {}", fmt::join(names, ", ")));
  return static_cast<size_t>(found - names.begin());
}

double ParseSeconds(std::string_view text, double min, double max) {
  const auto measure = ReadMeasure(text);
  const auto unit = measure ? TimeUnit(measure->unit) : std::nullopt;
  if (!measure || !unit) Refuse(text, "a time; write seconds, or a unit as in 250ms, 30s or 5m");
  const double seconds = measure->number * *unit;
  if (seconds < min || seconds > max) {
    Refuse(text, fmt::format("a time from {} to {} seconds", min, max));
  }
  return seconds;
}

Bytes ParseSize(std::string_view text, Bytes bare_unit, Bytes min, Bytes max) {
  const auto measure = ReadMeasure(text);
  std::optional<Bytes> unit;
  if (measure) unit = measure->unit.empty() ? bare_unit : SizeUnit(measure->unit);
  if (!measure || !unit) Refuse(text, "a size; write one like 512KiB, 64MiB or 1.5GiB");
  const double bytes = measure->number * static_cast<double>(*unit);
  if (bytes < static_cast<double>(min) || bytes > static_cast<double>(max)) {
    Refuse(text, fmt::format("a size from {} to {}; a bare number counts {}", DescribeBytes(min),
                             DescribeBytes(max), bare_unit == kMiB ? "MiB" : "bytes"));
  }
  return static_cast<Bytes>(bytes);
}

Bytes ParsePartitionSize(std::string_view text, Bytes memory_bytes) {
  const auto measure = ReadMeasure(text);
  if (measure && measure->unit == "%") {
    if (measure->number < 0 || measure->number > 100) Refuse(text, "a share from 0% to 100%");
    return static_cast<Bytes>(measure->number * static_cast<double>(memory_bytes) / 100);
  }
  // A bare 64 or 0.25 probably means MiB or a share, not bytes. Reject it rather than guess.
  if (measure && measure->unit.empty() && measure->number > 0 && measure->number < kPageBytes) {
    throw UserError(fmt::format(
        "{} counts bytes and is less than a page; add a unit, as in 64MiB or 25%", Quoted(text)));
  }
  return ParseSize(text, 1, 0, kMaxSizeBytes);
}

Bytes ParsePartitionMaximum(std::string_view text, Bytes memory_bytes) {
  const std::string word = Lowercase(Trim(text));
  if (word == "none" || word == "unlimited") return kUnlimited;
  return ParsePartitionSize(text, memory_bytes);
}

}  // namespace sherwood::server
