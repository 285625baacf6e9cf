#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

namespace sherwood::group {

enum class Consistency : uint8_t { kStrong, kEventual };

constexpr const char* ConsistencyName(Consistency consistency) {
  return consistency == Consistency::kStrong ? "strong" : "eventual";
}

// Addresses are HOST:PORT, with an IPv6 host in brackets.
struct GroupOptions {
  std::string self;  // empty for no group
  // One of these two gives the members.
  std::vector<std::string> peers;
  std::vector<std::string> etcd;
  std::string name;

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
};

}  // namespace sherwood::group
