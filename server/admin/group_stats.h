#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "group/group.h"
#include "protocol/wire/host.h"
#include "server/admin/report_fields.h"
#include "server/process/clock.h"
#include "store/stats/hot_keys.h"

namespace sherwood::server {

// Reports on the hot keys and the group, for `stats`, /metrics and the JSON API. Thread-safe.
class GroupStats {
 public:
  struct HotKey {
    store::KeyRate rate;
    bool replicated = false;
  };

  // `group` is null for none. All four must outlive this.
  GroupStats(store::HotKeys& hot_keys, const Clock& clock, const group::GroupOptions& options,
             const group::Group* group)
      : hot_keys_(hot_keys), clock_(clock), options_(options), group_(group) {}

  static std::span<const ReportField<group::GroupReport>> Fields();

  const group::GroupOptions& options() const { return options_; }
  std::optional<group::GroupReport> Report() const;
  // Hottest first.
  std::vector<HotKey> HottestKeys() const;
  // With rates of 0 if there is none.
  store::KeyRate HottestKey() const;
  // Host::Stats for "hotkeys", "group" and "hotset". Otherwise nullopt.
  std::optional<protocol::StatList> Stats(std::string_view section) const;

 private:
  std::vector<store::KeyRate> TopRates(size_t count) const;
  protocol::StatList HotKeyStats() const;
  protocol::StatList MembershipStats(const group::GroupReport& report) const;

  store::HotKeys& hot_keys_;
  const Clock& clock_;
  const group::GroupOptions& options_;
  const group::Group* const group_;
};

}  // namespace sherwood::server
