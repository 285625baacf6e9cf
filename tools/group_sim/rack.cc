#include "tools/group_sim/rack.h"

#include <algorithm>
#include <numeric>

namespace sherwood::tools {

SimulatedRack::SimulatedRack(const GroupDeployment& deployment)
    : servers_(deployment.servers),
      cores_each_(deployment.cores),
      gbits_(deployment.gbits),
      costs_(deployment.costs) {}

JobPath SimulatedRack::Message(uint32_t from, uint32_t to, double payload_bytes, Access access) {
  JobPath path;
  if (ServerOf(from) != ServerOf(to)) {
    path.Then(from, costs_.message_ns);
    Cross(path, ServerOf(from), ServerOf(to), payload_bytes);
    path.Then(to, costs_.message_ns + AccessNs(access));
  } else if (access != Access::kNone) {
    path.Then(to, AccessNs(access));
  }
  if (access != Access::kNone) {
    constexpr double kBucketBytes = 64;
    const double bytes = kBucketBytes + costs_.key_bytes + costs_.value_bytes;
    path.Then(Memory(ServerOf(to)), bytes / costs_.memory_gbytes);
  }
  return path;
}

JobPath SimulatedRack::RemoteRead(uint32_t core, uint32_t server) {
  const double bytes = costs_.items_per_remote_read * (costs_.key_bytes + costs_.value_bytes);
  JobPath path;
  path.Then(core, costs_.message_ns);
  Cross(path, ServerOf(core), server, costs_.key_bytes);
  path.Then(Memory(server), bytes / costs_.memory_gbytes);
  Cross(path, server, ServerOf(core), bytes);
  return path.Then(core, costs_.message_ns + AccessNs(Access::kShared));
}

JobPath SimulatedRack::FromClient(uint32_t core, double payload_bytes) const {
  const double share = costs_.client_messages;
  if (share == 0) return {};
  return JobPath()
      .Then(NicIn(ServerOf(core)), share * WireNs(payload_bytes))
      .Then(core, share * costs_.message_ns);
}

JobPath SimulatedRack::ToClient(uint32_t core, double payload_bytes) const {
  const double share = costs_.client_messages;
  if (share == 0) return {};
  // The travel is the reply's and the next request's.
  return JobPath()
      .Then(core, share * costs_.message_ns)
      .Then(NicOut(ServerOf(core)), share * WireNs(payload_bytes), 2 * costs_.latency_ns);
}

void SimulatedRack::Summarise(std::span<const double> utilisation, GroupOutcome& outcome) const {
  const std::span<const double> of_cores = utilisation.first(cores());
  outcome.mean_core = std::accumulate(of_cores.begin(), of_cores.end(), 0.0) / cores();
  outcome.busiest_core = std::ranges::max(of_cores);
  outcome.busiest_nic = std::ranges::max(utilisation.subspan(NicOut(0), size_t{2} * servers_));
  outcome.busiest_memory = std::ranges::max(utilisation.subspan(Memory(0)));
}

double SimulatedRack::WireNs(double payload_bytes) const {
  return 8 * (costs_.header_bytes + payload_bytes) / gbits_;
}

double SimulatedRack::AccessNs(Access access) const {
  if (access == Access::kNone) return 0;
  return costs_.operation_ns + (access == Access::kShared ? costs_.sharing_ns : 0);
}

void SimulatedRack::Cross(JobPath& path, uint32_t from_server, uint32_t to_server,
                          double payload_bytes) {
  bytes_between_servers_ += costs_.header_bytes + payload_bytes;
  path.Then(NicOut(from_server), WireNs(payload_bytes), costs_.latency_ns)
      .Then(NicIn(to_server), WireNs(payload_bytes));
}

}  // namespace sherwood::tools
