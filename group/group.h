#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "group/membership/group_options.h"
#include "group/membership/group_report.h"
#include "protocol/wire/cluster_router.h"
#include "store/stats/hot_keys.h"
#include "store/store.h"

namespace sherwood::group {

// This server's membership of a group, which runs symmetric caching (Katsarakis, 2017) on a thread
// of its own. Thread-safe. The handles from NewHandle must not outlive it.
class Group final : public protocol::ClusterRouter {
 public:
  // Joins at once. `store_clock` gives the store's time since 1970, on any thread. Throws UserError
  // if it cannot listen.
  Group(const GroupOptions& options, store::Store& store, store::HotKeys& hot_keys,
        protocol::LocalExecutor& executor, std::function<std::chrono::nanoseconds()> store_clock);
  // Stop the workers first: with etcd, the other members take over this server's keys at once.
  ~Group() override;

  // The size and sampling rate that the hot-key counter needs for this group.
  static store::HotKeysOptions HotKeysOptionsFor(const GroupOptions& options);

  // Blocks until this server may serve its keys as their owner, which takes one lease. Times out 3
  // s after that.
  void AwaitOwnership() const;
  GroupReport Report() const;

  std::unique_ptr<protocol::RouterHandle> NewHandle(store::Accessor& accessor) override;
  void Send(std::vector<protocol::PendingRequest> requests) override;
  void Flush(protocol::FlushRequest request, std::function<void(std::string)> done) override;

 private:
  class Loop;
  const std::unique_ptr<Loop> loop_;
};

}  // namespace sherwood::group
