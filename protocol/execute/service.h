#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string_view>

#include "protocol/execute/fill_listener.h"
#include "protocol/stats/command_counts.h"
#include "protocol/stats/watchers.h"
#include "protocol/wire/cluster_router.h"
#include "protocol/wire/host.h"
#include "protocol/wire/options.h"
#include "store/stats/hot_keys.h"
#include "store/store.h"

namespace sherwood::store {
class FlashTier;
}

namespace sherwood::protocol {

// What all connections share: options, command counters, watchers. Thread-safe.
class Service {
 public:
  Service(store::Store& store, Host& host, const ProtocolOptions& options,
          const store::HotKeysOptions& hot_keys = {});

  // The whole reply to `stats` (section ""), `stats slabs`, `stats items` or one of the Host's
  // sections. /metrics reads it too.
  std::optional<StatList> Stats(std::string_view section);
  void ResetStats();

  // For `watch connevents`.
  void ConnectionOpened(int id, std::string_view address, uint16_t port,
                        std::string_view transport);
  void ConnectionClosed(int id, std::string_view address, uint16_t port, std::string_view transport,
                        std::string_view reason);

  // Whether `stats detail` is counting.
  bool detail_enabled() const { return detail_enabled_.load(std::memory_order_relaxed); }
  void set_detail_enabled(bool enabled) { detail_enabled_ = enabled; }

  // Null for none. Set it before any traffic.
  FillListener* fill_listener() const { return fill_listener_; }
  void set_fill_listener(FillListener* listener) { fill_listener_ = listener; }

  // Null outside a group. Set it before any traffic. It decides where each key's commands run.
  ClusterRouter* cluster_router() const { return cluster_router_; }
  void set_cluster_router(ClusterRouter* cluster_router) { cluster_router_ = cluster_router; }

  // Null without a flash tier. Set it before any traffic.
  store::FlashTier* flash() const { return flash_; }
  void set_flash(store::FlashTier* flash) { flash_ = flash; }

  store::Store& store() const { return store_; }
  Host& host() const { return host_; }
  const ProtocolOptions& options() const { return options_; }
  CommandCounts& counts() { return counts_; }
  store::HotKeys& hot_keys() { return hot_keys_; }
  Watchers& watchers() { return watchers_; }

 private:
  store::StoreStats StoreStatsSinceReset();

  store::Store& store_;
  Host& host_;
  const ProtocolOptions options_;
  FillListener* fill_listener_ = nullptr;
  ClusterRouter* cluster_router_ = nullptr;
  store::FlashTier* flash_ = nullptr;
  std::atomic<bool> detail_enabled_;
  Watchers watchers_;
  CommandCounts counts_;
  std::mutex baseline_mutex_;
  store::StoreStats baseline_;
  store::HotKeys hot_keys_;
};

}  // namespace sherwood::protocol
