#include "protocol/text/server_commands.h"

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "protocol/execute/item_listing.h"
#include "protocol/stats/stats_report.h"
#include "protocol/text/tuning_commands.h"
#include "protocol/wire/words.h"
#include "store/flash/flash_tier.h"

namespace sherwood::protocol {
namespace {

// A one-line reply, which `noreply` suppresses. Empty if the command writes its own output or
// leaves a job.
using Reply = std::string_view;

struct Call {
  std::string_view name;
  Arguments arguments;
  bool quiet = false;
  SessionState& state;
  Service& service;
  OutputBuffer& output;
};

Reply Control(const Call& call) {
  std::vector<std::string> words = {std::string(call.name)};
  words.insert(words.end(), call.arguments.begin(), call.arguments.end());
  const auto write = [quiet = call.quiet](std::string_view line, OutputBuffer& output) {
    if (!quiet) output.AppendLine(line);
  };
  call.service.host().Control(std::move(words), call.state.DeferReply(write));
  return {};
}

void WriteStats(const StatList& list, OutputBuffer& output) {
  for (const auto& [name, value] : list) {
    output.Append("STAT ");
    output.Append(name);
    output.Append(" ");
    output.AppendLine(value);
  }
  output.AppendLine("END");
}

Reply StatsDetail(const Call& call) {
  if (!call.service.options().dump_enabled) return "CLIENT_ERROR stats detail not allowed";
  const std::string_view action = call.arguments.size() > 1 ? call.arguments[1] : "";
  if (action == "dump") {
    call.output.Append(DescribePrefixes(call.service.counts().Prefixes()));
    return {};
  }
  if (action != "on" && action != "off") return "CLIENT_ERROR usage: stats detail on|off|dump";
  call.service.set_detail_enabled(action == "on");
  return "OK";
}

Reply StatsCachedump(const Call& call) {
  if (!call.service.options().dump_enabled) return "CLIENT_ERROR stats cachedump not allowed";
  if (call.arguments.size() < 3) return "CLIENT_ERROR bad command line";
  uint32_t id = 0;
  uint32_t limit = 0;
  if (!ParseNumber(call.arguments[1], id) || !ParseNumber(call.arguments[2], limit)) {
    return kBadFormat;
  }
  if (id >= kClassLimit) return "CLIENT_ERROR Illegal slab id";
  call.state.job = MakeCachedump(call.service, static_cast<ClassId>(id), limit);
  return {};
}

Reply Stats(const Call& call) {
  const std::string_view section = call.arguments.empty() ? "" : call.arguments[0];
  if (section == "detail") return StatsDetail(call);
  if (section == "cachedump") return StatsCachedump(call);
  if (section == "hotkeys" && !call.service.options().dump_enabled) {
    return "CLIENT_ERROR stats hotkeys not allowed";
  }
  if (section == "reset") {
    call.service.ResetStats();
    return "RESET";
  }
  if (section == "sizes") {
    call.state.job = MakeSizeHistogram(call.service, WriteStats);
    return {};
  }
  const std::optional<StatList> list = call.service.Stats(section);
  if (!list) return kUnknownCommand;
  WriteStats(*list, call.output);
  return {};
}

Reply FlushAll(const Call& call) {
  int32_t delay = 0;
  if (!call.arguments.empty() && !ParseNumber(call.arguments[0], delay)) {
    call.state.operations.recorder().Count(Event::kFlush);
    return kBadExpiry;
  }
  const auto write = [quiet = call.quiet](std::string_view error, OutputBuffer& output) {
    if (!quiet) output.AppendLine(error.empty() ? "OK" : "SERVER_ERROR " + std::string(error));
  };
  const bool allowed = call.state.Flush(delay, call.output, write);
  return allowed ? "" : "CLIENT_ERROR flush_all not allowed";
}

Reply Version(const Call& call) {
  call.output.Append("VERSION ");
  call.output.AppendLine(kProtocolVersion);
  return {};
}

Reply Verbosity(const Call& call) {
  unsigned level = 0;
  if (call.arguments.empty() || !ParseNumber(call.arguments[0], level)) return kBadFormat;
  call.service.host().SetVerbosity(level);
  return "OK";
}

Reply Quit(const Call& call) {
  call.state.ending = SessionState::Ending::kQuit;
  return {};
}

Reply Shutdown(const Call& call) {
  if (!call.service.options().shutdown_enabled) return "SERVER_ERROR: shutdown not enabled";
  const bool graceful = call.arguments.size() == 1 && call.arguments[0] == "graceful";
  if (!graceful && !call.arguments.empty()) return "CLIENT_ERROR invalid shutdown mode";
  call.service.host().Shutdown();
  return Quit(call);
}

std::optional<Topics> TopicOf(std::string_view name) {
  if (name == "fetchers") return kFetchers;
  if (name == "mutations") return kMutations;
  if (name == "evictions") return kEvictions;
  if (name == "deletions") return kDeletions;
  if (name == "connevents") return kConnectionEvents;
  // memcached has these for parts that we lack.
  if (name == "rawcmds" || name == "sysevents" || name == "proxyreqs" || name == "proxyevents" ||
      name == "proxyuser") {
    return 0;
  }
  return std::nullopt;
}

Reply Watch(const Call& call) {
  if (!call.service.options().watch_enabled) return "CLIENT_ERROR watch commands not allowed";
  Topics topics = call.arguments.empty() ? kFetchers : 0;
  for (const std::string_view name : call.arguments) {
    const std::optional<Topics> topic = TopicOf(name);
    if (!topic) return kUnknownCommand;
    topics |= *topic;
  }
  call.state.job = call.service.watchers().Subscribe(topics, call.state.connection.Waker());
  return call.state.job ? "OK" : "WATCHER_TOO_MANY log watcher limit reached";
}

std::optional<ClassSet> ParseClasses(std::string_view list) {
  if (list == "all" || list == "hash") return ClassSet().set();
  ClassSet classes;
  while (!list.empty()) {
    const std::string_view word = list.substr(0, list.find(','));
    size_t id = 0;
    if (!ParseNumber(word, id) || id == 0 || id >= kClassLimit) return std::nullopt;
    classes.set(id);
    list.remove_prefix(std::min(word.size() + 1, list.size()));
  }
  return classes;
}

Reply Crawler(const Call& call) {
  const std::string_view action = call.arguments.size() == 2 ? call.arguments[0] : "";
  if (action != "crawl" && action != "metadump" && action != "mgdump") {
    return CheckCrawlerTuning(call.arguments);
  }
  if (action != "crawl" && !call.service.options().dump_enabled) {
    return action == "metadump" ? "ERROR metadump not allowed" : "ERROR key dump not allowed";
  }
  const std::optional<ClassSet> classes = ParseClasses(call.arguments[1]);
  if (!classes) return "BADCLASS invalid class id";
  if (action == "crawl") {
    call.service.store().RequestSweep();
    return "OK";
  }
  call.state.job = action == "metadump" ? MakeMetadump(call.service, *classes)
                                        : MakeKeyDump(call.service, *classes);
  return "OK";
}

Reply Extstore(const Call& call) {
  const Reply reply = CheckExtstoreTuning(call.arguments);
  store::FlashTier* const flash = call.service.flash();
  uint32_t number = 0;
  if (reply != "OK" || flash == nullptr || !ParseNumber(call.arguments[1], number)) return reply;
  if (call.arguments[0] == "item_size") flash->set_min_value_bytes(number);
  if (call.arguments[0] == "item_age") flash->set_max_idle_seconds(number);
  return reply;
}

struct Entry {
  std::string_view name;
  Reply (*run)(const Call&);
  bool takes_noreply = true;
};

constexpr auto kCommands = std::to_array<Entry>({
    {"version", Version, false},
    {"stats", Stats, false},
    {"quit", Quit, false},
    {"watch", Watch, false},
    {"flush_all", FlushAll},
    {"verbosity", Verbosity},
    {"shutdown", Shutdown},
    {"lru_crawler", Crawler},
    {"lru", [](const Call& call) { return CheckLruTuning(call.arguments); }},
    {"slabs", [](const Call& call) { return CheckSlabsTuning(call.arguments); }},
    {"extstore", Extstore},
    {"rbc", Control},
    {"requests", Control},
    {"controller", Control},
    {"partition", Control},
    {"cache_memlimit", Control},
    {"refresh_certs", Control},
});

}  // namespace

void RunServerCommand(std::string_view line, SessionState& state, OutputBuffer& output) {
  Words words(line);
  const std::string_view name = words.Next();
  const auto* const entry = std::find_if(kCommands.begin(), kCommands.end(),
                                         [name](const Entry& known) { return known.name == name; });
  const bool known = entry != kCommands.end();
  const bool quiet = (!known || entry->takes_noreply) && words.TakeNoreply();
  const std::vector<std::string_view> arguments = words.All();
  // Close on an HTTP request line, or a web page could make a browser send commands in the body.
  if (!known && !arguments.empty() && arguments.back().starts_with("HTTP/")) {
    state.ending = SessionState::Ending::kError;
    return;
  }
  const Reply reply =
      known ? entry->run({name, arguments, quiet, state, state.service, output}) : kUnknownCommand;
  if (!reply.empty() && !quiet) output.AppendLine(reply);
}

}  // namespace sherwood::protocol
