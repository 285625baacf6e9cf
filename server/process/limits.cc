#include "server/process/limits.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <fstream>

#include "base/formatting.h"
#include "server/process/start_failure.h"

namespace sherwood::server {
namespace {

// Descriptors other than clients': listeners, admin connections, files, and each event loop's own.
constexpr rlim_t kSpareDescriptors = 256;
constexpr rlim_t kDescriptorsPerThread = 5;

// A link to each member, as many links that are still in their handshake, and etcd.
constexpr rlim_t kGroupDescriptors = 272;

// Memory other than the items': a fixed part for the program and its buffers, and -m / 16 for the
// index and the shadow queues.
constexpr Bytes kFixedOverheadBytes = 8 * kMiB;
constexpr Bytes kMemoryPerOverheadByte = 16;

// Raises the soft limit to `wanted`, or as near as is allowed, and returns the resulting limit.
template <typename Resource>
rlim_t Raise(Resource resource, rlim_t wanted) {
  rlimit limit{};
  getrlimit(resource, &limit);
  if (limit.rlim_cur >= wanted) return limit.rlim_cur;
  const rlimit whole{.rlim_cur = wanted, .rlim_max = std::max(wanted, limit.rlim_max)};
  if (setrlimit(resource, &whole) == 0) return wanted;
  const rlimit allowed{.rlim_cur = limit.rlim_max, .rlim_max = limit.rlim_max};
  return setrlimit(resource, &allowed) == 0 ? limit.rlim_max : limit.rlim_cur;
}

// Lowers `lowest` to the limit of `cgroup` and of each ancestor. Inside a container some of those
// paths may not exist, but the mount's root does.
void ApplyAncestorLimits(const std::string& mount, std::string cgroup, const char* file,
                         std::optional<Bytes>& lowest) {
  for (;; cgroup.resize(cgroup.rfind('/'))) {
    Bytes limit = 0;
    if (std::ifstream(fmt::format("{}{}/{}", mount, cgroup, file)) >> limit) {
      lowest = std::min(limit, lowest.value_or(limit));
    }
    if (cgroup.find('/') == std::string::npos) return;
  }
}

}  // namespace

void RaiseLimits(const Settings& settings) {
  if (settings.core_dumps && Raise(RLIMIT_CORE, RLIM_INFINITY) == 0) {
    throw StartFailure(EX_OSERR, "-r: the hard limit on core files is 0; raise it or drop -r");
  }
  if (settings.lock_memory) Raise(RLIMIT_MEMLOCK, RLIM_INFINITY);

  const auto clients = static_cast<rlim_t>(settings.max_connections);
  const rlim_t own =
      kSpareDescriptors + kDescriptorsPerThread * settings.threads +
      (settings.group.enabled() ? kGroupDescriptors : 0) +
      (settings.rbc.serve ? clients : 0);  // an RBC server's admin port also takes -c
  if (const rlim_t files = Raise(RLIMIT_NOFILE, clients + own); files < clients) {
    throw StartFailure(EX_OSERR, fmt::format("-c is {}, but only {} files may be open; lower -c, "
                                             "raise `ulimit -n` or start as root",
                                             clients, files));
  }
}

void LockMemory() {
  // Locking on first touch keeps the stacks and the unused part of the arena out of memory.
  PLOG_IF(WARNING, mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0)
      << "-k has no effect; it needs `ulimit -l unlimited`, as reserved address space counts too";
}

std::optional<Bytes> CgroupMemoryLimit(const std::string& root) {
  std::optional<Bytes> lowest;
  std::ifstream cgroups(root + "/proc/self/cgroup");
  for (std::string id, controllers, cgroup; std::getline(cgroups, id, ':') &&
                                            std::getline(cgroups, controllers, ':') &&
                                            std::getline(cgroups, cgroup);) {
    if (controllers.empty()) {
      ApplyAncestorLimits(root + "/sys/fs/cgroup", cgroup, "memory.max", lowest);
    } else if (controllers.find("memory") != std::string::npos) {
      ApplyAncestorLimits(root + "/sys/fs/cgroup/memory", cgroup, "memory.limit_in_bytes", lowest);
    }
  }
  return lowest;
}

std::optional<std::string> MemoryLimitWarning(Bytes memory_bytes, Bytes limit_bytes) {
  const Bytes needed = memory_bytes + memory_bytes / kMemoryPerOverheadByte + kFixedOverheadBytes;
  if (needed <= limit_bytes) return std::nullopt;
  return fmt::format(
      "-m is {} and a full cache takes about {} MiB, but the cgroup's memory limit is {}; lower -m "
      "or raise the limit, or the kernel will kill the server once it fills",
      DescribeBytes(memory_bytes), needed / kMiB, DescribeBytes(limit_bytes));
}

}  // namespace sherwood::server
