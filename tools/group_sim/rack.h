#pragma once

#include <cstdint>
#include <span>

#include "tools/group_sim/group_run.h"
#include "tools/group_sim/queue_network.h"

namespace sherwood::tools {

// The servers' hardware as numbered queues, and the path that each action takes through them. A
// server has its cores, its memory, and a NIC with a queue for each direction. The switch adds no
// queueing. Cores are numbered across the whole rack.
class SimulatedRack {
 public:
  // How the item is accessed at the end of the path.
  enum class Access : uint8_t { kNone, kExclusive, kShared };

  explicit SimulatedRack(const GroupDeployment& deployment);

  uint32_t cores() const { return servers_ * cores_each_; }
  uint32_t queues() const { return cores() + 3 * servers_; }
  uint32_t ServerOf(uint32_t core) const { return core / cores_each_; }

  // From core to core. Within a server, only the access costs anything.
  JobPath Message(uint32_t from, uint32_t to, double payload_bytes, Access access);
  // A one-sided read, in which no core of `server` takes part.
  JobPath RemoteRead(uint32_t core, uint32_t server);
  JobPath FromClient(uint32_t core, double payload_bytes) const;
  JobPath ToClient(uint32_t core, double payload_bytes) const;

  double bytes_between_servers() const { return bytes_between_servers_; }

  // Fills in `outcome` from each queue's utilisation.
  void Summarise(std::span<const double> utilisation, GroupOutcome& outcome) const;

 private:
  uint32_t NicOut(uint32_t server) const { return cores() + server; }
  uint32_t NicIn(uint32_t server) const { return cores() + servers_ + server; }
  uint32_t Memory(uint32_t server) const { return cores() + 2 * servers_ + server; }

  double WireNs(double payload_bytes) const;
  double AccessNs(Access access) const;
  void Cross(JobPath& path, uint32_t from_server, uint32_t to_server, double payload_bytes);

  const uint32_t servers_;
  const uint32_t cores_each_;
  const double gbits_;
  const GroupCosts costs_;
  double bytes_between_servers_ = 0;
};

}  // namespace sherwood::tools
