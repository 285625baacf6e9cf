// The sections that move memory from one full partition to another while clients use the second.

#include <fmt/core.h>
#include <unistd.h>

#include <future>
#include <thread>

#include "base/formatting.h"
#include "tools/bench/contest.h"
#include "tools/replay/server_link.h"
#include "tools/report/percentile.h"

namespace sherwood::tools {
namespace {

class MovingCache {
 public:
  MovingCache(const BenchSetup& setup, Bytes memory_bytes, size_t value_bytes)
      : memory_bytes_(memory_bytes),
        server_(setup, setup.sherwood,
                {.memory_bytes = memory_bytes,
                 .flags = {PartitionsFlag(2), "--policy=static"},
                 .placement = Placement::kAllButClients}),
        control_(server_.process().address(), std::chrono::seconds(60)),
        mix_{.keys = 5000, .value_bytes = value_bytes, .prefixes = 1} {
    const uint64_t keys = memory_bytes / (value_bytes + 2 * RequestMix::kKeyBytes);
    server_.clients().Fill({.value_bytes = value_bytes, .first_new_key = mix_.keys, .prefixes = 2},
                           keys);
    server_.clients().Fill(mix_, mix_.keys);
    mix_.first_new_key = mix_.keys + keys;
  }

  // Reads keys of the partition that receives memory, and stores new keys there.
  LoadResult Run(Load load, double set_share) {
    load.mix = mix_;
    load.mix.set_share = set_share;
    LoadResult result = server_.Run(load);
    *mix_.first_new_key += result.sets;
    return result;
  }

  // After `delay`, another thread takes 1% of the memory from the donor partition. The result is
  // the milliseconds until the new sizes were in force.
  std::future<double> Move(std::chrono::duration<double> delay) {
    --donor_percent_;
    control_.outbox() =
        fmt::format("partition resize {} {}%\r\n", RequestMix::Prefix(1), donor_percent_);
    return std::async(std::launch::async, [this, delay] {
      std::this_thread::sleep_for(delay);
      const auto start = std::chrono::steady_clock::now();
      if (control_.ReadLine() != "OK") control_.Fail("it refused to resize a partition");
      return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start)
          .count();
    });
  }

  double DonorPercent() const {
    return 100 * server_.Stats("partitions").Number(RequestMix::Prefix(1) + ":used_bytes") /
           static_cast<double>(memory_bytes_);
  }

 private:
  const Bytes memory_bytes_;
  Contender server_;
  ServerLink control_;
  RequestMix mix_;
  int donor_percent_ = 50;
};

}  // namespace

void BenchLatency(const BenchSetup& setup, BenchReport& report) {
  constexpr double kRequestsPerSecond = 15'000;
  const int seconds = std::min(8 * setup.rounds, 45);
  {
    // A third of the requests are sets, which is what it takes to fill the memory that moves.
    MovingCache cache(setup, 512 * kMiB, 1000);
    const auto idle = [&] {
      return cache.Run({.batches_per_second = kRequestsPerSecond}, 1.0 / 3);
    };
    const auto moving = [&] {
      std::future<double> move = cache.Move(std::chrono::milliseconds(50));
      LoadResult result = idle();
      move.get();
      return result;
    };
    moving();
    const double before = cache.DonorPercent();
    Figure figure = CompareQuietSeconds(
        seconds, {.name = "P99 while 1% moves each second", .against = "idle", .max_ratio = 1.1},
        moving, idle);
    figure.note += fmt::format("; {:.1f}% moved in {} s", before - cache.DonorPercent(), seconds);
    report.Add(figure);
  }
  Contest contest(setup, report, {.placement = Placement::kAllButClients});
  const Load load{.mix = {.keys = 100'000, .set_share = 0.1},
                  .batches_per_second = kRequestsPerSecond};
  contest.Fill(load.mix, load.mix.keys);
  report.Add(CompareQuietSeconds(
      seconds / 2, {.name = "P99 with 10% sets", .against = "peer"},
      [&] { return contest.ours().Run(load); }, [&] { return contest.peer().Run(load); }));
}

void BenchMove(const BenchSetup& setup, BenchReport& report) {
  const std::string size = DescribeBytes(setup.move_memory_bytes);
  const Bytes machine_bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  if (machine_bytes < setup.move_memory_bytes * 3 / 2) {
    return BenchReport::Remark(
        fmt::format("skipped: no room for a cache of {}; lower --move-memory", size));
  }
  MovingCache cache(setup, setup.move_memory_bytes, 300);
  const Load load{.depth = 32, .duration = std::chrono::milliseconds(50)};
  const auto move = [&] {
    std::future<double> done = cache.Move(std::chrono::milliseconds(20));
    while (done.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
      cache.Run(load, 0.1);
    return done.get();
  };
  move();
  const double before = cache.DonorPercent();
  std::vector<double> times(std::min(setup.rounds, 45));
  for (double& time : times) time = move();
  report.Add(
      {.name = fmt::format("1% of {} under full load", size),
       .value = Percentile(times, 50),
       .against = "limit",
       .other = 250,
       .max_ratio = 1,
       .note = fmt::format("{:.1f}% in {} moves", before - cache.DonorPercent(), times.size())});
}

}  // namespace sherwood::tools
