#include "protocol/execute/service.h"

#include <fmt/format.h>

#include "protocol/stats/flash_report.h"
#include "protocol/stats/stats_report.h"
#include "store/stats/stat_rows.h"

namespace sherwood::protocol {

Service::Service(store::Store& store, Host& host, const ProtocolOptions& options,
                 const store::HotKeysOptions& hot_keys)
    : store_(store),
      host_(host),
      options_(options),
      detail_enabled_(options.detail_enabled),
      watchers_(store),
      hot_keys_(hot_keys) {}

std::optional<StatList> Service::Stats(std::string_view section) {
  const auto reading = [this] {
    return StatsReading{counts_.Totals(), StoreStatsSinceReset(), watchers_.counts()};
  };
  if (section == "slabs") return SlabStats(reading());
  if (section == "items") return ItemStats(reading());
  if (section == "extstore") return flash_ != nullptr ? RegionStats(*flash_) : StatList();
  std::optional<StatList> list = host_.Stats(section);
  if (section.empty()) {
    list = GeneralStats(list.value_or(StatList()), reading());
    if (flash_ != nullptr) AppendFlashStats(*flash_, *list);
  } else if (section == "settings" && list) {
    if (flash_ != nullptr) AppendFlashSettings(*flash_, *list);
    for (auto& [name, value] : *list) {
      if (name == "detail_enabled") value = detail_enabled() ? "yes" : "no";
    }
  }
  return list;
}

store::StoreStats Service::StoreStatsSinceReset() {
  const std::scoped_lock lock(baseline_mutex_);
  return store::CountedSince(store_.Stats(), baseline_);
}

void Service::ResetStats() {
  counts_.Reset();
  host_.ResetStats();
  if (flash_ != nullptr) ResetFlashStats(*flash_);
  const std::scoped_lock lock(baseline_mutex_);
  baseline_ = store_.Stats();
}

void Service::ConnectionOpened(int id, std::string_view address, uint16_t port,
                               std::string_view transport) {
  if (!watchers_.Want(kConnectionEvents)) return;
  watchers_.Publish(kConnectionEvents,
                    fmt::format("type=conn_new rip={} rport={} transport={} cfd={}", address, port,
                                transport, id));
}

void Service::ConnectionClosed(int id, std::string_view address, uint16_t port,
                               std::string_view transport, std::string_view reason) {
  if (!watchers_.Want(kConnectionEvents)) return;
  watchers_.Publish(kConnectionEvents,
                    fmt::format("type=conn_close rip={} rport={} transport={} reason={} cfd={}",
                                address, port, transport, reason, id));
}

}  // namespace sherwood::protocol
