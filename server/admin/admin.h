#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "controller/controller.h"
#include "partition/store.h"
#include "protocol/host.h"
#include "server/settings/settings.h"

namespace sherwood {

// What an operator can ask of the running daemon: control commands, reloads and their stats.
// Thread-safe, and no call blocks: slow work runs in order on a thread of its own.
class Admin {
 public:
  // Sets glog's verbosity.
  Admin(Invocation invocation, Settings settings, Store& store, Controller& controller);
  // Finishes the job in hand and drops those that wait.
  ~Admin();

  // Host::Control for `rbc`, `controller`, `partition` and `cache_memlimit`. `done` may be called
  // before this returns.
  void Control(std::vector<std::string> words, std::function<void(std::string)> done);

  // Host::Stats for "settings", "partitions" and "controller". Otherwise nullopt.
  std::optional<StatList> Stats(std::string_view group) const;

  // For SIGHUP: reads the files again, applies what can change while serving, and logs the rest.
  // A bad file is logged and changes nothing.
  void Reload();

  void SetVerbosity(unsigned level);
};

}  // namespace sherwood
