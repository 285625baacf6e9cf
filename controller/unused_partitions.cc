#include "controller/unused_partitions.h"

#include <fmt/format.h>

#include "base/formatting.h"

namespace sherwood::controller {

void UnusedPartitions::Check(const LiveTable& table, uint64_t inserts, Instant now) {
  constexpr uint64_t kMinInserts = 100;
  constexpr Duration kPatience{3};
  if (!log_ || now < next_check_) return;
  next_check_ = After(now, Duration(1));
  std::unordered_map<uint64_t, Watch> watches;
  for (const partition::Partition& each : table.table().partitions()) {
    if (each.id == kDefaultPartition || each.origin == partition::PartitionOrigin::kDiscovered) {
      continue;
    }
    Watch& watch = watches[each.identity] =
        watches_.try_emplace(each.identity, Watch{inserts_at_last_check_}).first->second;
    if (watch.is_settled || inserts < watch.inserts_before + kMinInserts) continue;
    if (!watch.passed_over_at) watch.passed_over_at = now;
    if (now - *watch.passed_over_at < kPatience) continue;
    watch.is_settled = true;
    const store::PartitionStats stats = table.StatsOf(each);
    if (stats.all_hits() + stats.all_misses() + stats.stores + stats.items > 0) continue;
    log_(fmt::format(
        "partition '{}' matches nothing so far: {} keys were stored, and none is like {}; check "
        "its prefixes and patterns",
        Printable(each.spec.name), inserts - watch.inserts_before, each.spec.PrintablePattern()));
  }
  watches_ = std::move(watches);
  inserts_at_last_check_ = inserts;
}

}  // namespace sherwood::controller
