// The same two servers under a load generator that is not ours.

#include <fmt/core.h>

#include <cmath>
#include <sstream>

#include "partition/refusal.h"
#include "tools/bench/contest.h"
#include "tools/bench/subprocess.h"

namespace sherwood {
namespace {

struct MemtierRun {
  double per_second = 0;
  double server_busy_share = 0;
};

MemtierRun RunMemtier(const BenchSetup& setup, const CacheProcess& server,
                      std::vector<std::string> command) {
  const std::string port = server.address().substr(server.address().find(':') + 1);
  command.insert(command.begin(), {setup.memtier, "--server=127.0.0.1", "--port=" + port,
                                   "--protocol=memcache_text", "--threads=1", "--clients=16",
                                   "--data-size=100", "--key-maximum=500000", "--hide-histogram"});
  const auto start = std::chrono::steady_clock::now();
  const double before = server.CpuSeconds();
  const std::string output = OutputOf(command).value_or("");
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  MemtierRun run{.server_busy_share = (server.CpuSeconds() - before) / took.count()};
  std::string label;
  std::istringstream(output.substr(std::min(output.rfind("\nTotals"), output.size()))) >> label >>
      run.per_second;
  if (run.per_second <= 0) throw Refusal(setup.memtier + " printed no line of totals");
  return run;
}

}  // namespace

void BenchMemtier(const BenchSetup& setup, BenchReport& report) {
  if (!OutputOf({setup.memtier, "--version"})) {
    return BenchReport::Remark(
        fmt::format("skipped: no {}; give its path with --memtier", setup.memtier));
  }
  Contest contest(setup, report, {});
  const CacheProcess& ours = contest.ours().process();
  const CacheProcess& peer = contest.peer().process();
  for (const CacheProcess* const server : {&ours, &peer}) {
    RunMemtier(setup, *server,
               {"--ratio=1:0", "--requests=allkeys", "--key-pattern=P:P", "--pipeline=32"});
  }
  const double seconds = std::ceil(setup.run_time.count() * setup.rounds);
  for (const int depth : {1, 32}) {
    const std::vector<std::string> flags = {"--ratio=1:10", fmt::format("--pipeline={}", depth),
                                            fmt::format("--test-time={}", seconds)};
    const MemtierRun our_run = RunMemtier(setup, ours, flags);
    const MemtierRun peer_run = RunMemtier(setup, peer, flags);
    const std::string name = depth == 1 ? "no pipeline" : "pipeline 32";
    constexpr double kSaturatedShare = 0.9;
    report.Add({.name = name + ", per second",
                .value = our_run.per_second,
                .against = "peer",
                .other = peer_run.per_second,
                .note = fmt::format(
                    "servers {:.0f}% and {:.0f}% busy{}", 100 * our_run.server_busy_share,
                    100 * peer_run.server_busy_share,
                    our_run.server_busy_share < kSaturatedShare ? ": memtier is the limit" : "")});
    report.Add({.name = name + ", per second of CPU",
                .value = our_run.per_second / our_run.server_busy_share,
                .against = "peer",
                .other = peer_run.per_second / peer_run.server_busy_share});
  }
}

}  // namespace sherwood
