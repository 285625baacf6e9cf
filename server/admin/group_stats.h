#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "group/group.h"
#include "partition/hot_keys.h"
#include "protocol/host.h"
#include "server/admin/report_fields.h"
#include "server/clock.h"

namespace sherwood {

// Reports on the hot keys and the group, for `stats`, /metrics and the JSON API. Thread-safe.
class GroupStats {
 public:
  struct HotKey {
    KeyRate rate;
    bool replicated = false;
  };

  // `group` is null for none. All four must outlive this.
  GroupStats(HotKeys& hot_keys, const Clock& clock, const GroupOptions& options, const Group* group)
      : hot_keys_(hot_keys), clock_(clock), options_(options), group_(group) {}

  static std::span<const ReportField<GroupReport>> Fields();

  const GroupOptions& options() const { return options_; }
  std::optional<GroupReport> Report() const;
  // Hottest first.
  std::vector<HotKey> HottestKeys() const;
  // With rates of 0 if there is none.
  KeyRate HottestKey() const;
  // Host::Stats for "hotkeys", "group" and "hotset". Otherwise nullopt.
  std::optional<StatList> Stats(std::string_view name) const;

 private:
  std::vector<KeyRate> TopRates(size_t count) const;
  StatList HotKeyStats() const;
  StatList MemberStats(const GroupReport& report) const;

  HotKeys& hot_keys_;
  const Clock& clock_;
  const GroupOptions& options_;
  const Group* const group_;
};

}  // namespace sherwood
