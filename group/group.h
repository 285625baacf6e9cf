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

// This server as one of a group: symmetric caching (Katsarakis, 2017), on a thread of its own.
// Thread-safe. Its desks must not outlive it.
class Group final : public protocol::ClusterRouter {
 public:
  // Joins at once. `store_clock` gives the store's time since 1970, on any thread. Throws UserError
  // if it cannot listen.
  Group(const GroupOptions& options, store::Store& store, store::HotKeys& hot_keys,
        protocol::LocalExecutor& executor, std::function<std::chrono::nanoseconds()> store_clock);
  // Stop the workers first: in etcd, others take over this server's keys at once.
  ~Group() override;

  // What a group needs of the hot-key counter.
  static store::HotKeysOptions CounterFor(const GroupOptions& options);

  // Returns once this server is its keys' home, which takes a lease. Gives up a few seconds later.
  void AwaitTenure() const;
  GroupReport Report() const;

  std::unique_ptr<protocol::RouterHandle> NewHandle(store::Accessor& accessor) override;
  void Send(std::vector<protocol::PendingRequest> requests) override;
  void Flush(protocol::FlushRequest request, std::function<void(std::string)> done) override;

 private:
  class Loop;
  const std::unique_ptr<Loop> loop_;
};

}  // namespace sherwood::group
