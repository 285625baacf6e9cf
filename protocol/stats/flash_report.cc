#include "protocol/stats/flash_report.h"

#include <fmt/core.h>

#include "store/flash/flash_tier.h"

namespace sherwood::protocol {

void AppendFlashStats(store::FlashTier& flash, StatList& list) {
  const store::FlashStats& stats = flash.Stats();
  for (const store::FlashStatRow& row : store::kFlashStatRows)
    list.emplace_back(row.stat, std::to_string(stats.*row.field));
  list.emplace_back("extstore_memory_pressure",
                    fmt::format("{:.2f}", 100 * flash.gate().Pressure()));
}

void AppendFlashSettings(const store::FlashTier& flash, StatList& list) {
  list.emplace_back("ext_item_size", std::to_string(flash.min_value_bytes()));
  list.emplace_back("ext_item_age", std::to_string(flash.max_idle_seconds()));
}

StatList RegionStats(const store::FlashTier& flash) {
  const store::RegionTable& regions = flash.regions();
  StatList list;
  for (size_t i = 0; i < regions.size(); ++i) {
    list.emplace_back(fmt::format("{}:version", i), std::to_string(regions.serial(i)));
    list.emplace_back(fmt::format("{}:bytes", i), std::to_string(regions.live_bytes(i)));
    list.emplace_back(fmt::format("{}:bucket", i), "0");
    list.emplace_back(fmt::format("{}:free_bucket", i), "0");
  }
  return list;
}

void ResetFlashStats(store::FlashTier& flash) {
  store::FlashStats& stats = flash.Stats();
  for (const store::FlashStatRow& row : store::kFlashStatRows) {
    if (row.resets) stats.*row.field = 0;
  }
}

}  // namespace sherwood::protocol
