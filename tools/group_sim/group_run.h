#pragma once

#include <cstdint>

#include "tools/group_sim/costs.h"

// One simulated run of symmetric caching (Katsarakis, MSc thesis, Edinburgh 2017), or of one of its
// baselines. It models the thesis's protocols, not the daemon's code.

namespace sherwood::tools {

// The defaults are the thesis's.
struct GroupDeployment {
  uint64_t clients() const { return uint64_t{servers} * cores * clients_per_core; }
  uint64_t requests() const { return clients() * requests_per_client; }

  uint32_t servers = 20;
  uint32_t cores = 32;
  double gbits = 40;
  uint64_t keys = 250'000'000;
  uint64_t cached_keys = 250'000;
  double alpha = 0.99;
  double write_share = 0.01;
  // Informed clients send an uncached key straight to its home server. Others pick any server.
  bool informed_clients = false;
  // A client has one request out at a time. These are not from the thesis.
  uint32_t clients_per_core = 8;
  uint32_t requests_per_client = 80;
  uint64_t seed = 1;
  GroupCosts costs;
};

struct GroupDesign {
  // How a key that is not cached is served: by the one core that owns it, or read by any.
  enum class Substrate : uint8_t { kErew, kCrew };
  enum class Writes : uint8_t { kNoCache, kPrimaryBroadcast, kPrimaryTimestamp, kAllPeers };

  Substrate substrate = Substrate::kErew;
  Writes writes = Writes::kNoCache;
  bool is_strong = false;
};

// Measured over the second half of the requests. All but million_per_second are fractions.
struct GroupOutcome {
  double million_per_second = 0;
  double cached = 0;
  double waited = 0;     // requests that met an invalid copy and waited
  double coherence = 0;  // of the bytes between servers
  double mean_core = 0;
  double busiest_core = 0;
  double busiest_nic = 0;  // in either direction
  double busiest_memory = 0;
};

GroupOutcome SimulateGroup(const GroupDeployment& deployment, GroupDesign design);

}  // namespace sherwood::tools
