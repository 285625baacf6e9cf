#pragma once

#include <optional>
#include <unordered_map>
#include <utility>

#include "base/instant.h"
#include "controller/discovery_sampler.h"
#include "controller/live_table.h"

namespace sherwood::controller {

// Logs, once for each, the operator's partitions that no key has matched while others were stored.
// Not thread-safe.
class UnusedPartitions {
 public:
  explicit UnusedPartitions(LogLine log) : log_(std::move(log)) {}

  // `inserts` counts those of the whole store. Most calls return at once.
  void Check(const LiveTable& table, uint64_t inserts, Instant now);

 private:
  struct Watch {
    uint64_t inserts_before = 0;
    // When enough keys had gone elsewhere.
    std::optional<Instant> passed_over_at;
    bool is_settled = false;
  };

  const LogLine log_;
  std::unordered_map<uint64_t, Watch> watches_;  // by identity
  uint64_t inserts_at_last_check_ = 0;
  Instant next_check_;
};

}  // namespace sherwood::controller
