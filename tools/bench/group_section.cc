// How evenly skewed keys load five servers, and at what cost: sharded by the client, and as a
// group.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <deque>
#include <numeric>
#include <thread>

#include "base/user_error.h"
#include "tools/bench/contest.h"
#include "tools/cli/cores.h"
#include "tools/load/one_hop_router.h"
#include "tools/load/server_stats.h"
#include "tools/load/sockets.h"

namespace sherwood::tools {
namespace {

constexpr size_t kFleetSize = 5;
constexpr double kBusiestOverMean = 1.2;

struct SkewedLoad {
  std::string_view name;
  uint64_t keys = 0;
  int depth = 0;
};

// Ordered from few hot keys to many, so that no load pays for demoting an earlier load's hot keys.
constexpr std::array kSkewedLoads = {SkewedLoad{"one key", 1, 1}, SkewedLoad{"one key x32", 1, 32},
                                     SkewedLoad{"Zipf", RequestMix{}.keys, 1},
                                     SkewedLoad{"Zipf x32", RequestMix{}.keys, 32}};

using KeyRoute = decltype(Load::route);

// Servers of one worker each, away from the clients' core. With a consistency, they form a group.
class LocalFleet {
 public:
  LocalFleet(const BenchSetup& setup, std::string_view consistency) {
    // Each port stays taken until its server starts, so that no other gets it.
    std::deque<Descriptor> reserved;
    std::vector<std::string> links;
    while (links.size() < kFleetSize) {
      links.push_back(
          fmt::format("127.0.0.1:{}", PortOfListener(reserved.emplace_back(ListenOnLoopback()))));
    }
    const OnCores cores(std::span(setup.cores).first(setup.cores.size() - 1));
    for (const std::string& link : links) {
      std::vector<std::string> command = {setup.sherwood, "-t", "1", "-m", "256"};
      if (!consistency.empty()) {
        command.insert(command.end(), {fmt::format("--group-self={}", link),
                                       fmt::format("--group-peers={}", fmt::join(links, ",")),
                                       fmt::format("--group-consistency={}", consistency)});
      }
      reserved.pop_front();
      addresses_.push_back(processes_.emplace_back(std::move(command)).address());
    }
  }

  const std::vector<std::string>& addresses() const { return addresses_; }

 private:
  std::deque<CacheProcess> processes_;
  std::vector<std::string> addresses_;
};

// Clients of some servers. It reads CPU time from their stats, so they may run anywhere.
class FleetMeter {
 public:
  FleetMeter(const BenchSetup& setup, std::vector<std::string> servers, const KeyRoute& owner_of)
      : setup_(setup), servers_(std::move(servers)), clients_(servers_, kBenchClients) {
    clients_.Fill({}, RequestMix{}.keys, owner_of);
  }

  // One long run in place of several, so that it includes the group's periodic work.
  Load LoadFor(const SkewedLoad& skewed, KeyRoute route) const {
    return {.mix = {.keys = skewed.keys, .zipf_alpha = 0.99, .set_share = 0.01},
            .depth = skewed.depth,
            .duration = setup_.rounds * setup_.run_time,
            .route = std::move(route)};
  }

  void WarmUp(const Load& load) { clients_.Run(load); }

  Figure Measure(std::string name, const Load& load) {
    const Spent before = SpentSoFar();
    const LoadResult result = clients_.Run(load);
    Spent spent = SpentSoFar();
    if (result.replies.errors > 0) {
      throw UserError(fmt::format("{}: {} of {} requests failed; see `stats group`", name,
                                  result.replies.errors, result.requests()));
    }
    const auto requests = static_cast<double>(result.requests());
    std::vector<double>& cpu_seconds = spent.cpu_seconds;
    std::ranges::transform(cpu_seconds, before.cpu_seconds, cpu_seconds.begin(), std::minus());
    const double total_ns = 1e9 * std::reduce(cpu_seconds.begin(), cpu_seconds.end()) / requests;
    return {.name = std::move(name),
            .value = 1e9 * std::ranges::max(cpu_seconds) / requests,
            .against = "mean",
            .other = total_ns / static_cast<double>(servers_.size()),
            .note = fmt::format("{:.0f} ns in all, {:.1f}% forwarded, {} misses", total_ns,
                                100 * (spent.forwarded - before.forwarded) / requests,
                                result.gets - result.replies.hits)};
  }

 private:
  struct Spent {
    std::vector<double> cpu_seconds;
    double forwarded = 0;
  };

  Spent SpentSoFar() const {
    Spent spent;
    for (const std::string& server : servers_) {
      const ServerStats process(server, "");
      spent.cpu_seconds.push_back(process.Number("rusage_user") + process.Number("rusage_system"));
      const ServerStats group(server, "group");
      if (group.Has("forwarded")) spent.forwarded += group.Number("forwarded");
    }
    return spent;
  }

  const BenchSetup& setup_;
  const std::vector<std::string> servers_;
  LoadGenerator clients_;
};

void AwaitLinks(const std::vector<std::string>& servers) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  for (const std::string& server : servers) {
    while (ServerStats(server, "group").Number("linked") + 1 <
           static_cast<double>(servers.size())) {
      if (std::chrono::steady_clock::now() > deadline) {
        throw UserError(server + " lacks a link to a peer; its `stats group` says why");
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  }
}

void MeasureSharding(const BenchSetup& setup, BenchReport& report) {
  const LocalFleet fleet(setup, "");
  const group::Ring ring(fleet.addresses());
  const KeyRoute owner_of = [&](std::string_view key) { return ring.OwnerOf(key); };
  FleetMeter meter(setup, fleet.addresses(), owner_of);
  for (const SkewedLoad& skewed : kSkewedLoads) {
    report.Add(
        meter.Measure(fmt::format("{}, sharded", skewed.name), meter.LoadFor(skewed, owner_of)));
  }
}

void MeasureGroup(const BenchSetup& setup, BenchReport& report,
                  const std::vector<std::string>& servers) {
  OneHopRouter router(servers);
  AwaitLinks(servers);
  const std::string consistency = ServerStats(servers[0], "group").Text("consistency");
  FleetMeter meter(setup, servers, [&](std::string_view key) { return router.OwnerOf(key); });
  for (const SkewedLoad& skewed : kSkewedLoads) {
    const Load transparent = meter.LoadFor(skewed, {});
    size_t routed = 0;
    const Load one_hop = meter.LoadFor(skewed, [&](std::string_view key) {
      return router.ServerFor(key, routed++ / skewed.depth);
    });
    const auto measure = [&](std::string_view clients, const Load& load) {
      Figure figure =
          meter.Measure(fmt::format("{}, {}, {}", skewed.name, consistency, clients), load);
      figure.max_ratio = kBusiestOverMean;
      report.Add(figure);
    };
    meter.WarmUp(transparent);
    measure("transparent", transparent);
    measure("Bloom filter", one_hop);
  }
}

}  // namespace

void BenchGroup(const BenchSetup& setup, BenchReport& report) {
  if (!setup.group.empty()) return MeasureGroup(setup, report, setup.group);
  MeasureSharding(setup, report);
  for (const std::string_view consistency : {"strong", "eventual"}) {
    const LocalFleet fleet(setup, consistency);
    MeasureGroup(setup, report, fleet.addresses());
  }
}

}  // namespace sherwood::tools
