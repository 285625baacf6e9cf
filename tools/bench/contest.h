#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/bench/bench.h"
#include "tools/load/cache_process.h"
#include "tools/load/load_generator.h"
#include "tools/load/server_stats.h"

namespace sherwood::tools {

inline constexpr int kBenchClients = 16;

// The cores that a server's threads may run on.
enum class Placement : uint8_t { kOneCore, kAllButClients, kAllCores };

struct ContenderOptions {
  Bytes memory_bytes = 256 * kMiB;
  int workers = 1;
  std::vector<std::string> flags;
  int clients = kBenchClients;
  bool tls = false;
  Placement placement = Placement::kOneCore;
};

// A server and its clients. `program` is the path of a server with memcached's flags, or a command
// line as `--rival` takes it.
class Contender {
 public:
  Contender(const BenchSetup& setup, const std::string& program, const ContenderOptions& options);

  const CacheProcess& process() const { return process_; }
  LoadGenerator& clients() { return clients_; }

  // Throws UserError for an error or a miss.
  LoadResult Run(const Load& load) { return Run(load, clients_); }
  // Runs the load, and returns requests per second of the server's CPU. Each run's new keys
  // continue from those of the previous run.
  double Rate(const Load& load) { return Rate(load, clients_); }
  double Rate(Load load, LoadGenerator& clients);
  ServerStats Stats(std::string_view section = "") const { return {process_.address(), section}; }

 private:
  LoadResult Run(const Load& load, LoadGenerator& clients) const;

  CacheProcess process_;
  LoadGenerator clients_;
  uint64_t new_keys_ = 0;
};

// Alternates the two measurements, so that noise affects both alike, and fills in the medians.
Figure Alternate(int rounds, Figure figure, const std::function<double()>& measure,
                 const std::function<double()>& measure_other);

// Compares the 25th percentiles of the per-second P99s. A shared machine pauses for milliseconds in
// most seconds, which dominates those seconds' P99. Pauses only add latency, so the quieter seconds
// show the server's own, including any work that it does every second.
Figure CompareQuietSeconds(int seconds, Figure figure, const std::function<LoadResult()>& run,
                           const std::function<LoadResult()>& run_other);

// The flag that makes a partition of each of a RequestMix's prefixes.
std::string PartitionsFlag(int prefixes);

// Sherwood and the peer, set up alike.
class Contest {
 public:
  Contest(const BenchSetup& setup, BenchReport& report, const ContenderOptions& options);

  Contender& ours() { return ours_; }
  Contender& peer() { return peer_; }
  void Fill(const RequestMix& mix, uint64_t keys);
  void Compare(std::string name, Load load, std::optional<double> min_ratio = 1);

 private:
  const BenchSetup& setup_;
  BenchReport& report_;
  Contender ours_;
  Contender peer_;
};

}  // namespace sherwood::tools
