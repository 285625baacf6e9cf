#include <fmt/core.h>

#include <climits>
#include <optional>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/command_line.h"
#include "tools/cli/parallel.h"
#include "tools/demo/application.h"
#include "tools/load/cache_process.h"
#include "tools/load/server_stats.h"
#include "tools/report/percentile.h"
#include "tools/report/table.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kDemoUsage = R"(Usage: sherwood-demo [FLAG...]

Runs a small application against memcached and against Sherwood, side by side and with the same
requests, while one of its three backends slows down. Prints the request P99 of each. It starts its
own servers, all on 127.0.0.1.
)";

struct DemoFlags {
  std::string sherwood;
  std::string memcached = "memcached";
  Duration length{110};
  bool prints_csv = false;
};

// One cache, and what the application saw of it.
struct Contender {
  std::string name;
  std::vector<std::string> command;
  bool pushes = false;
  std::optional<CacheProcess> cache;
  std::optional<DemoApplication> application;
  std::vector<PageOutcome> outcomes;
};

std::string DaemonBesideThisProgram() {
  std::array<char, PATH_MAX> buffer{};
  if (readlink("/proc/self/exe", buffer.data(), buffer.size() - 1) <= 0) return "sherwood";
  const std::string self = buffer.data();
  return self.substr(0, self.rfind('/') + 1) + "sherwood";
}

DemoFlags ParseDemoFlags(std::span<const std::string> words) {
  DemoFlags flags{.sherwood = DaemonBesideThisProgram()};
  CommandLine command_line{std::string(kDemoUsage)};
  command_line.Add(
      "Flags",
      {{"duration", 0, "TIME", "A much shorter run leaves no time to adapt (default: 110s)",
        [&](std::string_view text) {
          flags.length = Duration(server::ParseSeconds(text, 1, 3600));
        }},
       {"sherwood", 0, "PATH", "The daemon (default: the one beside this program)",
        [&](std::string_view text) { flags.sherwood = text; }},
       {"memcached", 0, "PATH", "The server to compare with (default: memcached)",
        [&](std::string_view text) { flags.memcached = text; }},
       {"csv", 0, "", "Print the results as CSV",
        [&](std::string_view text) { flags.prints_csv = server::ParseSwitch(text); }}});
  command_line.ParseFlagsOnly(words);
  return flags;
}

// The slowing backend's share of a Sherwood's RBC, or a dash if there is none.
std::string SlowShareOfRbc(const CacheProcess& cache) {
  const ServerStats stats(cache.address(), "partitions");
  const auto rbc = [&](const DemoBackendModel& backend) {
    const std::string name = fmt::format("{}:rbc", backend.name);
    return stats.Has(name) ? stats.Number(name) : 0;
  };
  double all = 0;
  for (const DemoBackendModel& backend : kDemoBackends) all += rbc(backend);
  const double slow = rbc(kDemoBackends[kSlowingBackend]);
  return all == 0 ? "-" : fmt::format("{:.0f}", 100 * slow / all);
}

Table DemoResults(std::span<const Contender> contenders, std::span<const PageRequest> requests,
                  const DemoTimeline& timeline) {
  Table table({{"cache", Table::Kind::kText},
               {"requests"},
               {"P99 before ms"},
               {"P99 during ms"},
               {"of memcached's"},
               {"ads misses"},
               {"other misses"},
               {"ads RBC %"}});
  double first_p99_ms = 0;
  for (const Contender& contender : contenders) {
    std::vector<double> before;
    std::vector<double> during;
    int slow_misses = 0;
    int all_misses = 0;
    for (size_t i = 0; i < requests.size(); ++i) {
      const PageOutcome& outcome = contender.outcomes[i];
      if (requests[i].at < timeline.calm() / 2) continue;  // the cache is filling
      (requests[i].at < timeline.calm() ? before : during).push_back(outcome.latency_ms);
      if (requests[i].at < timeline.calm()) continue;
      slow_misses += outcome.misses[kSlowingBackend];
      for (const int misses : outcome.misses) all_misses += misses;
    }
    const double p99_ms = Percentile(during, 99);
    if (first_p99_ms == 0) first_p99_ms = p99_ms;
    table.AddRow({contender.name, std::to_string(during.size()),
                  fmt::format("{:.1f}", Percentile(before, 99)), fmt::format("{:.1f}", p99_ms),
                  fmt::format("{:.2f}", p99_ms / first_p99_ms), std::to_string(slow_misses),
                  std::to_string(all_misses - slow_misses),
                  &contender == &contenders.front() ? "-" : SlowShareOfRbc(*contender.cache)});
  }
  return table;
}

void RunDemo(std::span<const std::string> words) {
  const DemoFlags flags = ParseDemoFlags(words);
  const std::string memory = fmt::format("-m{}", kDemoCacheMiB);
  const std::string partitions = "--partitions=ads,feed,users";
  DemoTimeline timeline{.length = flags.length};
  std::array<Contender, 4> contenders = {{
      {"memcached", {flags.memcached, memory, "-t1"}},
      {"sherwood with no flags", {flags.sherwood, memory, "-t1"}},
      {"sherwood with pushed RBC", {flags.sherwood, memory, "-t1", partitions}, true},
      {"sherwood with --infer-rbc", {flags.sherwood, memory, "-t1", partitions, "--infer-rbc"}},
  }};
  for (Contender& each : contenders) each.cache.emplace(each.command);
  for (Contender& each : contenders) {
    each.application.emplace(each.cache->address(), each.pushes, timeline);
  }
  const std::vector<PageRequest> requests = DrawPageRequests(flags.length);
  fmt::print(stderr,
             "Sending {} requests a second to each cache for {:.0f} s. The ads backend starts to "
             "slow down after {:.0f} s.\n",
             kDemoRequestsPerSecond, flags.length.count(), timeline.calm().count());
  timeline.start = After(Instant::clock::now(), Duration(0.2));
  RunInParallel(contenders.size(), contenders.size(), [&](size_t i) {
    contenders[i].outcomes = contenders[i].application->Run(requests);
  });
  const Table table = DemoResults(contenders, requests, timeline);
  fmt::print("{}", flags.prints_csv ? table.Csv() : table.Text());
}

}  // namespace
}  // namespace sherwood::tools

int main(int argc, char** argv) {
  return sherwood::tools::RunProgram("sherwood-demo", argc, argv, sherwood::tools::RunDemo);
}
