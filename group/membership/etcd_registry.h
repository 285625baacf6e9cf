#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "group/membership/background_log.h"
#include "group/membership/boot_clock.h"
#include "group/membership/group_options.h"
#include "group/membership/membership.h"

namespace sherwood::group {

struct EtcdOptions {
  // HOST:PORT of etcd's client ports. They are tried in turn.
  std::vector<std::string> endpoints;
  // Members register as /sherwood/<group>/<self>.
  std::string group;
  std::string self;
  // The TTL to request. It is rounded up to whole seconds and to etcd's minimum.
  BootClock::duration lease{};
  EtcdAccess access;
};

// Keeps this server registered in etcd, and reads who else is, on a thread of its own.
class EtcdRegistry {
 public:
  // Calls `on_membership` on that thread after every renewal: several times a second, and never
  // with a membership older than the one before. Each membership includes this server, under the
  // `registration` that it gives. While etcd does not answer, the thread logs the cause and
  // retries.
  EtcdRegistry(EtcdOptions options, BackgroundLog& log,
               std::function<void(const Membership&)> on_membership);
  // Leaves the group at once if etcd answers within a second, so stop serving first.
  ~EtcdRegistry();

 private:
  class Loop;
  const std::unique_ptr<Loop> loop_;
};

}  // namespace sherwood::group
