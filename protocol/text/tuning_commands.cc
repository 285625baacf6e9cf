#include "protocol/text/tuning_commands.h"

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/units.h"
#include "protocol/wire/words.h"

namespace sherwood::protocol {
namespace {

constexpr std::string_view kOk = "OK";

std::string_view CheckReassign(std::string_view from_word, std::string_view to_word) {
  int from = 0;
  int to = 0;
  if (!ParseNumber(from_word, from) || !ParseNumber(to_word, to)) return kBadFormat;
  if (from == to) return "SAME src and dst class are identical";
  // A source of -1 means any class, and class 0 is the pool of free pages.
  constexpr int kLimit = kClassLimit;
  const bool valid = from >= -1 && from < kLimit && to >= 0 && to < kLimit;
  return valid ? kOk : "BADCLASS invalid src or dst class id";
}

std::string_view CheckAutomove(std::string_view setting, std::string_view value) {
  if (setting == "ratio" || setting == "freeratio") {
    double ratio = 0;
    return ParseNumber(value, ratio) ? kOk : kUnknownCommand;
  }
  uint32_t number = 0;
  if (!ParseNumber(setting == "window" ? value : setting, number)) return kBadFormat;
  if (setting != "window") return number <= 2 ? kOk : kUnknownCommand;
  return number >= 3 && number <= 1800 ? kOk : "CLIENT_ERROR automove window too low or too high";
}

std::string_view CheckSegments(Arguments values) {
  uint32_t hot_percent = 0;
  uint32_t warm_percent = 0;
  double hot_factor = 0;
  double warm_factor = 0;
  if (!ParseNumber(values[0], hot_percent) || !ParseNumber(values[1], warm_percent) ||
      !ParseNumber(values[2], hot_factor) || !ParseNumber(values[3], warm_factor)) {
    return kUnknownCommand;
  }
  if (uint64_t{hot_percent} + warm_percent > 80) {
    return "ERROR hot and warm pcts must not exceed 80";
  }
  return hot_factor > 0 && warm_factor > 0 ? kOk
                                           : "ERROR hot/warm age factors must be greater than 0";
}

}  // namespace

std::string_view CheckSlabsTuning(Arguments arguments) {
  if (arguments.size() == 3 && arguments[0] == "reassign") {
    return CheckReassign(arguments[1], arguments[2]);
  }
  if (arguments.size() >= 2 && arguments[0] == "automove") {
    return CheckAutomove(arguments[1], arguments.size() > 2 ? arguments[2] : "");
  }
  return kUnknownCommand;
}

std::string_view CheckLruTuning(Arguments arguments) {
  if (arguments.size() < 2) return kUnknownCommand;
  const std::string_view setting = arguments[0];
  const std::string_view value = arguments[1];
  if (setting == "tune" && arguments.size() >= 5) return CheckSegments(arguments.subspan(1));
  int32_t seconds = 0;
  const bool valid = (setting == "mode" && (value == "flat" || value == "segmented")) ||
                     (setting == "temp_ttl" && ParseNumber(value, seconds));
  return valid ? kOk : kUnknownCommand;
}

std::string_view CheckCrawlerTuning(Arguments arguments) {
  if (arguments.size() == 1 && (arguments[0] == "enable" || arguments[0] == "disable")) return kOk;
  if (arguments.size() != 2 || (arguments[0] != "tocrawl" && arguments[0] != "sleep")) {
    return kUnknownCommand;
  }
  uint32_t number = 0;
  if (!ParseNumber(arguments[1], number)) return kBadFormat;
  const bool too_long = arguments[0] == "sleep" && number > 1'000'000;
  return too_long ? "CLIENT_ERROR sleep must be one second or less" : kOk;
}

std::string_view CheckExtstoreTuning(Arguments arguments) {
  constexpr auto kWholeNumbers =
      std::to_array<std::string_view>({"item_size", "item_age", "low_ttl", "recache_rate",
                                       "compact_under", "drop_under", "max_sleep", "drop_unread"});
  if (arguments.size() < 2) return kUnknownCommand;
  uint32_t number = 0;
  double share = 0;
  bool valid = false;
  if (arguments[0] == "free_memchunks") {
    valid = arguments.size() > 2 && ParseNumber(arguments[2], number) &&
            ParseNumber(arguments[1], number) && number < kClassLimit;
  } else if (arguments[0] == "max_frag") {
    valid = ParseNumber(arguments[1], share);
  } else {
    valid =
        std::ranges::count(kWholeNumbers, arguments[0]) > 0 && ParseNumber(arguments[1], number);
  }
  return valid ? kOk : kUnknownCommand;
}

}  // namespace sherwood::protocol
