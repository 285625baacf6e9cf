#pragma once

#include <optional>
#include <string>

#include "base/units.h"
#include "server/settings/settings.h"

namespace sherwood::server {

// Raises the limits on open files, on core files (-r) and on locked memory (-k). Call it while
// still root. Throws StartFailure.
void RaiseLimits(const Settings& settings);

// For -k. A failure is only a warning, as in memcached.
void LockMemory();

// The lowest memory limit on this process's cgroup (v1 or v2) and its ancestors. `root` is a prefix
// for /proc and /sys.
std::optional<Bytes> CgroupMemoryLimit(const std::string& root = "");

// The warning for a cache that would outgrow `limit_bytes`, if this one would.
std::optional<std::string> MemoryLimitWarning(Bytes memory_bytes, Bytes limit_bytes);

}  // namespace sherwood::server
