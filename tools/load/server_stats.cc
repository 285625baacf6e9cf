#include "tools/load/server_stats.h"

#include <fmt/core.h>

#include <charconv>
#include <utility>

#include "base/user_error.h"
#include "server/settings/words.h"
#include "tools/replay/server_link.h"

namespace sherwood::tools {

ServerStats::ServerStats(std::string address, std::string_view section)
    : address_(std::move(address)) {
  constexpr std::string_view kStat = "STAT ";
  ServerLink link(address_, std::chrono::seconds(60));
  link.outbox() = fmt::format("stats {}\r\n", section);
  for (std::string_view line; (line = link.ReadLine()) != "END";) {
    const size_t space = line.find(' ', kStat.size());
    if (!line.starts_with(kStat) || space == std::string_view::npos) {
      link.Fail(fmt::format("it answers `stats {}` with {}", section, server::Quoted(line)));
    }
    values_.emplace(line.substr(kStat.size(), space - kStat.size()), line.substr(space + 1));
  }
}

const std::string& ServerStats::Text(std::string_view name) const {
  const auto found = values_.find(name);
  if (found == values_.end()) throw UserError(fmt::format("{}: its stats lack {}", address_, name));
  return found->second;
}

double ServerStats::Number(std::string_view name) const {
  const std::string& text = Text(name);
  double number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) {
    throw UserError(
        fmt::format("{}: its {} is {}, not a number", address_, name, server::Quoted(text)));
  }
  return number;
}

}  // namespace sherwood::tools
