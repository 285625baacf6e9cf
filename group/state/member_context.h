#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <utility>

#include "group/membership/boot_clock.h"
#include "group/membership/group_options.h"
#include "group/membership/group_report.h"
#include "group/state/local_store.h"
#include "group/state/routing_table.h"
#include "group/transport/peers.h"
#include "protocol/wire/cluster_router.h"
#include "store/stats/hot_keys.h"

namespace sherwood::group {

// The server that a member runs in. It outlives the member.
struct MemberHost {
  store::Store& store;
  store::HotKeys& hot_keys;
  protocol::LocalExecutor& executor;
  // Any thread may call these. The second is the store's clock, since 1970.
  std::function<BootTime()> boot_clock;
  std::function<std::chrono::nanoseconds()> store_clock;
};

// What the parts of a GroupMember share. It belongs to the group's thread.
struct MemberContext {
  MemberContext(GroupOptions group_options, MemberHost member_host)
      : options(std::move(group_options)), host(std::move(member_host)) {}

  bool strong() const { return options.consistency == Consistency::kStrong; }
  int64_t store_time_ms() const { return store_time / std::chrono::milliseconds(1); }
  // The limit of each queue: for one peer, or for the keys that this server owns.
  size_t queue_limit_bytes() const { return std::max(64 * kMiB, 4 * options.max_item_bytes); }
  bool Serves(std::string_view key) const {
    return now < routing.serve_until() && routing.Owns(key);
  }

  // A new stamp of this server's, above `seen`:
  //   stamp = max(version(seen) + 1, time since 1970 / 62.5 us) << 7 | member id
  // Versions keep up with the clock, so that in eventual mode the later of two writes nearly always
  // wins, and a restart repeats no CAS.
  Stamp StampAfter(Stamp seen) const {
    constexpr int kServerBits = 7;
    constexpr std::chrono::nanoseconds kTimePerVersion(62'500);
    const auto by_clock = static_cast<Stamp>((now.time_since_epoch() + booted) / kTimePerVersion);
    return std::max((seen >> kServerBits) + 1, by_clock) << kServerBits | peers.self();
  }

  // Runs a command here if this server is its key's owner. It bypasses the hot set.
  protocol::ForwardedReply RunAsOwner(const protocol::ForwardedRequest& request) const {
    if (!Serves(request.key)) return {.outcome = protocol::ForwardedReply::Outcome::kUnreachable};
    return host.executor.Run(request, 0);
  }

  const GroupOptions options;
  const MemberHost host;
  // When the current event began.
  BootTime now = host.boot_clock();
  std::chrono::nanoseconds store_time = host.store_clock();
  // When the machine booted, since 1970.
  const std::chrono::nanoseconds booted = store_time - now.time_since_epoch();

  RoutingTable routing{host.boot_clock};
  LocalStore local_store{host.store};
  Peers peers;
  GroupCounters counters;
};

// The memory that a request holds while it is queued.
inline size_t QueuedBytes(const protocol::ForwardedRequest& request) {
  constexpr size_t kBookkeepingBytes = 256;
  return request.key.size() + request.command.size() + kBookkeepingBytes;
}

}  // namespace sherwood::group
