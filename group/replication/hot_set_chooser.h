#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "group/membership/boot_clock.h"
#include "group/membership/group_options.h"
#include "group/membership/ring.h"
#include "store/stats/hot_keys.h"

namespace sherwood::group {

// Decides which of an owner's keys are hot, from the access rates that all members report. Not
// thread-safe.
class HotSetChooser {
 public:
  // The rate of a key with fewer recent samples than this is noise, and need not be reported.
  static constexpr float kMinSamples = 1.2F;

  struct Limits {
    size_t group_size = 1;
    // For the values of this owner's hot keys together.
    Bytes bytes = 0;
  };
  // The size of a replica of the key, or nullopt if the key cannot be replicated.
  using ReplicaBytes = std::function<std::optional<Bytes>(std::string_view key)>;

  explicit HotSetChooser(const GroupOptions& options) : options_(options) {}

  // Replaces that member's last report.
  void SetReport(MemberId from, std::vector<store::KeyRate> rates, BootTime now);
  void Choose(const Limits& limits, const ReplicaBytes& replica_bytes, BootTime now);
  // Hottest first.
  const std::vector<std::string>& chosen() const { return chosen_; }

 private:
  struct MemberReport {
    std::vector<store::KeyRate> rates;
    BootTime at;
  };

  std::vector<store::KeyRate> Totals(BootTime now);

  const GroupOptions& options_;
  std::unordered_map<MemberId, MemberReport> reports_;
  std::vector<std::string> chosen_;
};

}  // namespace sherwood::group
