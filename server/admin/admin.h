#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "controller/controller.h"
#include "protocol/wire/host.h"
#include "server/admin/compression_estimates.h"
#include "server/admin/group_stats.h"
#include "server/admin/job_thread.h"
#include "server/net/buffer_budget.h"
#include "server/rbc/rbc_sources.h"
#include "server/settings/settings.h"
#include "store/store.h"

namespace sherwood::server {

// What an operator can ask of the running daemon: control commands, reloads and their stats.
// Thread-safe, and no call blocks: slow work runs in order on a thread of its own.
class Admin {
 public:
  // Sets glog's verbosity. `group` is null for none.
  Admin(Invocation invocation, Settings settings, store::Store& store,
        controller::Controller& controller, group::Group* group = nullptr);
  // Finishes the running job and drops the queued ones.
  ~Admin() = default;

  // Host::Control for `rbc`, `requests`, `controller`, `partition` and `cache_memlimit`. `done` may
  // be called before this returns.
  void Control(std::vector<std::string> words, std::function<void(std::string)> done);

  // Host::Stats for "settings", "partitions", "controller" and "rbc". Otherwise nullopt.
  std::optional<protocol::StatList> Stats(std::string_view section) const;

  // For SIGHUP: reads the files again, applies what can change while serving, and logs the rest.
  // A bad file is logged and changes nothing.
  void Reload(bool credentials_reloaded);
  bool last_reload_succeeded() const { return last_reload_succeeded_; }

  void SetVerbosity(unsigned level);

  // The settings as last loaded, less the changes that wait for a restart.
  std::shared_ptr<const Settings> settings() const;
  store::Store& store() const { return store_; }
  controller::Controller& controller() const { return controller_; }
  RbcSources& rbc() const { return *rbc_; }
  group::Group* group() const { return group_; }
  GroupStats group_stats(store::HotKeys& hot_keys) const {
    return {hot_keys, clock_, group_options_, group_};
  }
  // For the controller's slow calls.
  JobThread& jobs() { return jobs_; }
  // Only for that thread.
  CompressionEstimates& compression_estimates() { return compression_estimates_; }

 private:
  void ReloadNow(bool credentials_reloaded);
  void Apply(const Settings& before, const Settings& after);

  const Invocation invocation_;
  store::Store& store_;
  controller::Controller& controller_;
  group::Group* const group_;
  const group::GroupOptions group_options_;
  const Clock clock_;
  const std::unique_ptr<RbcSources> rbc_;
  mutable std::mutex settings_mutex_;
  std::shared_ptr<const Settings> settings_;
  std::atomic<unsigned> verbosity_ = 0;
  std::atomic<bool> last_reload_succeeded_ = true;
  BufferBudget queued_commands_budget_{32 * kMiB};
  CompressionEstimates compression_estimates_;
  JobThread jobs_;  // declared last, so that it stops first
};

}  // namespace sherwood::server
