#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace sherwood::group {

enum class Consistency : uint8_t { kStrong, kEventual };

constexpr const char* ConsistencyName(Consistency consistency) {
  return consistency == Consistency::kStrong ? "strong" : "eventual";
}

class EtcdTls;

// Paths, each of which may be empty.
struct EtcdTlsFiles {
  std::string ca;
  std::string cert;
  std::string key;
};

// What etcd asks of its clients.
struct EtcdAccess {
  // Set if the endpoints were given as URLs.
  std::optional<bool> https;
  EtcdTlsFiles tls_files;
  std::shared_ptr<EtcdTls> tls;  // made from the two above; null for plain HTTP
  std::string user;              // empty for no login
  std::string password;
};

// Addresses are HOST:PORT, with an IPv6 host in brackets.
struct GroupOptions {
  std::string self;  // empty for no group
  // One of these two gives the members.
  std::vector<std::string> peers;
  std::vector<std::string> etcd;
  std::string name;
  EtcdAccess etcd_access;
  std::optional<std::chrono::seconds> etcd_lease;

  Consistency consistency = Consistency::kStrong;
  std::chrono::nanoseconds lease = std::chrono::seconds(1);
  std::string secret;
  // Both are totals over the whole group.
  size_t hot_keys = 4096;
  double hot_reads_per_second = 10;
  // The other settings on which all members must agree, written as flags.
  std::string shared_settings;
  size_t max_item_bytes = 0;

  bool enabled() const { return !self.empty(); }
  // After a server dies, its keys have no owner for this long. But no lease can be renewed while
  // etcd elects a leader. That takes 1 to 2 s by default, twice that after a split vote, and
  // meanwhile requests time out on one endpoint after another.
  std::chrono::nanoseconds EtcdLease() const {
    if (etcd_lease) return *etcd_lease;
    return std::max<std::chrono::nanoseconds>(3 * lease, std::chrono::seconds(10));
  }
};

}  // namespace sherwood::group
