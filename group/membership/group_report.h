#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "base/counter.h"

namespace sherwood::group {

// Written by the group's thread, and readable from any. docs/manual/monitoring.md explains each.
struct GroupCounters {
  Counter forwarded;
  Counter forward_failures;
  Counter served_for_peers;
  Counter all_peers_writes;
  Counter abandoned_writes;
  Counter invalidations;  // the stat `rounds`
  Counter forgotten;
  Counter links_lost;
  Counter epochs;
  Counter own_hot_keys;
  Counter settled;
};

struct PeerReport {
  std::string state() const { return error.empty() ? "linked" : error; }

  std::string address;
  // Why there is no link. Empty while the peer is linked.
  std::string error;
};

// The group as one server sees it.
struct GroupReport {
  const GroupCounters& counters;
  std::vector<std::string> members;
  std::vector<PeerReport> peers;
  std::vector<std::string> hot_set;
  uint64_t replica_reads = 0;  // the stat `copy_reads`
};

}  // namespace sherwood::group
