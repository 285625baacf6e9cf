// The sections with several workers: against Sherwood with one, against memcached and against a
// rival.

#include <fmt/core.h>

#include "tools/bench/contest.h"
#include "tools/replay/server_link.h"

namespace sherwood::tools {
namespace {

constexpr int kDefaultWorkers = 4;
constexpr int kPipelineDepth = 32;
constexpr RequestMix kStoredKeys;
constexpr RequestMix kNewKeys{.set_share = 1, .first_new_key = 3 * kStoredKeys.keys};

// Workers on one core would share no cache line, so on two cores the server shares the clients'.
ContenderOptions WithWorkers(const BenchSetup& setup, int workers) {
  return {.workers = workers,
          .placement = setup.cores.size() > 2 ? Placement::kAllButClients : Placement::kAllCores};
}

void BoundPartitions(const Contender& server) {
  ServerLink control(server.process().address(), std::chrono::seconds(60));
  for (int i = 0; i < kStoredKeys.prefixes; ++i) {
    control.outbox() =
        fmt::format("partition resize {} min=10% max=30%\r\n", RequestMix::Prefix(i));
    if (control.ReadLine() != "OK") control.Fail("it refused to bound a partition");
  }
}

void CompareWithOneWorker(const BenchSetup& setup, BenchReport& report) {
  ContenderOptions options = WithWorkers(setup, kDefaultWorkers);
  options.flags = {PartitionsFlag(kStoredKeys.prefixes)};
  Contender several(setup, setup.sherwood, options);
  options.workers = 1;
  Contender one(setup, setup.sherwood, options);
  const auto compare = [&](const char* name, int depth) {
    const Load load{.mix = kNewKeys, .depth = depth, .duration = setup.run_time};
    report.Add(Alternate(
        setup.rounds, {.name = name, .against = "-t 1", .max_ratio = 1.5},
        [&] { return 1e9 / several.Rate(load); }, [&] { return 1e9 / one.Rate(load); }));
  };
  for (Contender* const server : {&several, &one})
    server->clients().Fill(kStoredKeys, *kNewKeys.first_new_key);
  compare("ns a set that evicts, no pipeline", 1);
  compare("ns a set that evicts, pipeline 32", kPipelineDepth);
  BoundPartitions(several);
  BoundPartitions(one);
  compare("the same with bounds", kPipelineDepth);
}

// As under a CPU quota, a worker that holds the key's lock often loses its core.
void CompareOnWrittenHotKey(const BenchSetup& setup, BenchReport& report) {
  Contest contest(setup, report, {.workers = 16, .clients = 64});
  const Load load{.mix = {.keys = 1, .value_bytes = 20'000, .set_share = 0.1},
                  .duration = setup.run_time};
  contest.Fill(load.mix, 1);
  const auto per_second = [&](Contender& server) {
    return static_cast<double>(server.Run(load).requests()) / load.duration.count();
  };
  report.Add(Alternate(
      setup.rounds,
      {.name = "-t 16 on one core, hot key: a second", .against = "peer", .min_ratio = 1},
      [&] { return per_second(contest.ours()); }, [&] { return per_second(contest.peer()); }));
  report.Add(CompareQuietSeconds(
      setup.rounds, {.name = "the same: P99 in microseconds", .against = "peer", .max_ratio = 1},
      [&] { return contest.ours().Run(load); }, [&] { return contest.peer().Run(load); }));
}

void CompareCommonLoads(Contest& contest, int workers) {
  const auto compare = [&](const char* name, const RequestMix& mix, int depth) {
    contest.Compare(fmt::format("-t {}, {}", workers, name), {mix, depth});
  };
  contest.Fill(kStoredKeys, kStoredKeys.keys);
  compare("10% sets, no pipeline", {.set_share = 0.1}, 1);
  compare("get, pipeline 32", kStoredKeys, kPipelineDepth);
  compare("set, pipeline 32", {.set_share = 1}, kPipelineDepth);
  contest.Fill({.first_new_key = kStoredKeys.keys}, 2 * kStoredKeys.keys);
  compare("set that evicts, pipeline 32", kNewKeys, kPipelineDepth);
}

}  // namespace

void BenchWorkers(const BenchSetup& setup, BenchReport& report) {
  {
    Contest contest(setup, report, WithWorkers(setup, kDefaultWorkers));
    CompareCommonLoads(contest, kDefaultWorkers);
  }
  CompareWithOneWorker(setup, report);
  CompareOnWrittenHotKey(setup, report);
}

void BenchRival(const BenchSetup& setup, BenchReport& report) {
  if (setup.rival.empty()) return BenchReport::Remark("skipped: give a server with --rival");
  BenchSetup against_rival = setup;
  against_rival.peer = setup.rival;
  for (const ContenderOptions& options :
       {ContenderOptions(), WithWorkers(setup, kDefaultWorkers)}) {
    Contest contest(against_rival, report, options);
    CompareCommonLoads(contest, options.workers);
  }
}

}  // namespace sherwood::tools
