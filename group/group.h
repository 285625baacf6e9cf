#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "group/group_options.h"
#include "group/group_report.h"
#include "partition/hot_keys.h"
#include "partition/relay.h"
#include "partition/store.h"

namespace sherwood {

// This server as one of a group: symmetric caching (Katsarakis, 2017), on a thread of its own.
// Thread-safe. Its desks must not outlive it.
class Group final : public Relay {
 public:
  // Joins at once. `store_clock` gives the store's time since 1970, on any thread. Throws Refusal
  // if it cannot listen.
  Group(const GroupOptions& options, Store& store, HotKeys& hot_keys, ErrandRunner& runner,
        std::function<std::chrono::nanoseconds()> store_clock);
  // Stop the workers first: in etcd, others take over this server's keys at once.
  ~Group() override;

  // What a group needs of the hot-key counter.
  static HotKeysOptions CounterFor(const GroupOptions& options);

  // Returns once this server is its keys' home, which takes a lease. Gives up a few seconds later.
  void AwaitTenure() const;
  GroupReport Report() const;

  std::unique_ptr<RelayDesk> OpenDesk(Accessor& accessor) override;
  void Send(std::vector<Dispatch> dispatches) override;
  void Flush(FlushOrder order, std::function<void(std::string)> done) override;

 private:
  class Loop;
  const std::unique_ptr<Loop> loop_;
};

}  // namespace sherwood
