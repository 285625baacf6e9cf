// The same two servers under a load generator that is not ours.

#include <fmt/core.h>

#include <cmath>
#include <sstream>

#include "base/user_error.h"
#include "tools/bench/contest.h"
#include "tools/bench/subprocess.h"
#include "tools/report/percentile.h"

namespace sherwood::tools {
namespace {

struct MemtierRun {
  double per_second = 0;
  double server_cpu_seconds = 0;
};

MemtierRun RunMemtier(const BenchSetup& setup, const CacheProcess& server,
                      std::vector<std::string> command) {
  const std::string port = server.address().substr(server.address().find(':') + 1);
  command.insert(
      command.begin(),
      {setup.memtier, "--server=127.0.0.1", "--port=" + port, "--protocol=memcache_text",
       "--threads=1", fmt::format("--clients={}", kBenchClients), "--distinct-client-seed",
       "--data-size=100", "--key-maximum=500000", "--hide-histogram"});
  const double before = server.CpuSeconds();
  const std::string output = OutputOf(command, /*with_stderr=*/true).value_or("");
  MemtierRun run{.server_cpu_seconds = server.CpuSeconds() - before};
  // memtier's table of totals can misjudge the run's length by a second, so use its last progress
  // line.
  constexpr std::string_view kAverage = "(avg:";
  const size_t average = output.rfind(kAverage, output.rfind(") ops/sec"));
  if (average != std::string::npos) {
    std::istringstream(output.substr(average + kAverage.size())) >> run.per_second;
  }
  if (run.per_second <= 0) throw UserError(setup.memtier + " printed no average rate");
  return run;
}

void CompareUnderMemtier(const BenchSetup& setup, BenchReport& report, Contest& contest,
                         const std::string& name, int depth, double expected_per_second) {
  const double each = std::ceil(expected_per_second * setup.run_time.count() / kBenchClients);
  const auto measure = [&](const Contender& server, std::vector<double>& per_second) {
    const MemtierRun run = RunMemtier(
        setup, server.process(),
        {"--ratio=1:10", fmt::format("--pipeline={}", depth), fmt::format("--requests={}", each)});
    per_second.push_back(run.per_second);
    return each * kBenchClients / run.server_cpu_seconds;
  };
  std::vector<double> ours;
  std::vector<double> peers;
  const Figure by_cpu = Alternate(
      setup.rounds, {.name = name + ", per second of CPU", .against = "peer"},
      [&] { return measure(contest.ours(), ours); },
      [&] { return measure(contest.peer(), peers); });
  Figure by_time{.name = name + ", per second",
                 .value = Percentile(ours, 50),
                 .against = "peer",
                 .other = Percentile(peers, 50)};
  constexpr double kSaturatedPercent = 90;
  const double busy_percent = 100 * by_time.value / by_cpu.value;
  by_time.note = fmt::format("servers {:.0f}% and {:.0f}% busy{}", busy_percent,
                             100 * by_time.other / by_cpu.other,
                             busy_percent < kSaturatedPercent ? ": memtier is the limit" : "");
  report.Add(by_time);
  report.Add(by_cpu);
}

}  // namespace

void BenchMemtier(const BenchSetup& setup, BenchReport& report) {
  if (!OutputOf({setup.memtier, "--version"})) {
    return BenchReport::Remark(
        fmt::format("skipped: no {}; give its path with --memtier", setup.memtier));
  }
  Contest contest(setup, report, {});
  for (const Contender* const server : {&contest.ours(), &contest.peer()}) {
    RunMemtier(setup, server->process(),
               {"--ratio=1:0", "--requests=allkeys", "--key-pattern=P:P", "--pipeline=32"});
  }
  CompareUnderMemtier(setup, report, contest, "no pipeline", 1, 50'000);
  CompareUnderMemtier(setup, report, contest, "pipeline 32", 32, 500'000);
}

}  // namespace sherwood::tools
