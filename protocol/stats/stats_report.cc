#include "protocol/stats/stats_report.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <initializer_list>
#include <utility>

#include "protocol/wire/key_encoding.h"
#include "protocol/wire/options.h"
#include "store/stats/stat_rows.h"

namespace sherwood::protocol {
namespace {

using Figures = std::initializer_list<std::pair<std::string_view, uint64_t>>;

void Add(StatList& list, const std::string& prefix, Figures figures) {
  for (const auto& [name, value] : figures) {
    list.emplace_back(prefix + std::string(name), std::to_string(value));
  }
}

uint64_t Sum(const store::StoreStats& store, uint64_t store::ClassStats::*field) {
  uint64_t sum = 0;
  for (const store::ClassStats& size_class : store.classes) sum += size_class.*field;
  return sum;
}

void AddCommandStats(StatList& list, const CommandTotals& n) {
  Add(list, "",
      {{"cmd_get", n.Of(ClassEvent::kGetHit) + n.Of(Event::kGetMiss)},
       {"cmd_set", n.Of(ClassEvent::kSet)},
       {"cmd_flush", n.Of(Event::kFlush)},
       {"cmd_touch", n.Of(ClassEvent::kTouchHit) + n.Of(Event::kTouchMiss)},
       {"cmd_meta", n.Of(Event::kMetaDebug)},
       {"get_hits", n.Of(ClassEvent::kGetHit)},
       {"get_misses", n.Of(Event::kGetMiss)},
       {"get_expired", n.Of(Event::kFoundExpired)},
       {"get_flushed", n.Of(Event::kFoundFlushed)},
       {"delete_misses", n.Of(Event::kDeleteMiss)},
       {"delete_hits", n.Of(ClassEvent::kDeleteHit)},
       {"incr_misses", n.Of(Event::kIncrMiss)},
       {"incr_hits", n.Of(ClassEvent::kIncrHit)},
       {"decr_misses", n.Of(Event::kDecrMiss)},
       {"decr_hits", n.Of(ClassEvent::kDecrHit)},
       {"cas_misses", n.Of(Event::kCasMiss)},
       {"cas_hits", n.Of(ClassEvent::kCasHit)},
       {"cas_badval", n.Of(ClassEvent::kCasMismatch)},
       {"touch_hits", n.Of(ClassEvent::kTouchHit)},
       {"touch_misses", n.Of(Event::kTouchMiss)},
       {"store_too_large", n.Of(Event::kTooLarge)},
       {"store_no_memory", n.Of(Event::kNoMemory)},
       {"auth_cmds", n.Of(Event::kAuth)},
       {"auth_errors", n.Of(Event::kAuthError)}});
}

void AddStoreStats(StatList& list, const store::StoreStats& store) {
  for (const store::StoreStatRow& row : store::kStoreStatRows) {
    if (!row.names.stat.empty()) Add(list, "", {{row.names.stat, store.*row.field}});
  }
  for (const store::ClassStatRow& row : store::kClassStatRows) {
    if (!row.total.stat.empty()) Add(list, "", {{row.total.stat, Sum(store, row.field)}});
  }
  Add(list, "",
      {{"hash_power_level", std::bit_width(store.index_buckets / 2)},
       // The index grows and pages move within single operations, so neither is ever under way.
       {"hash_is_expanding", 0},
       {"slab_reassign_running", 0},
       // Nothing here can hold an item back from eviction.
       {"lrutail_reflocked", 0}});
}

}  // namespace

StatList GeneralStats(StatList server, const StatsReading& reading) {
  StatList list = std::move(server);
  const auto time =
      std::find_if(list.begin(), list.end(), [](const auto& stat) { return stat.first == "time"; });
  list.emplace(time == list.end() ? time : time + 1, "version", kProtocolVersion);
  AddCommandStats(list, reading.commands);
  Add(list, "",
      {{"log_worker_written", reading.watch.published},
       {"log_watcher_skipped", reading.watch.skipped},
       {"log_watcher_sent", reading.watch.sent},
       {"log_watchers", reading.watch.watchers}});
  AddStoreStats(list, reading.store);
  return list;
}

StatList SlabStats(const StatsReading& reading) {
  const CommandTotals& n = reading.commands;
  StatList list;
  uint64_t active = 0;
  for (size_t id = 1; id < kClassLimit; ++id) {
    const store::ClassStats& slab = reading.store.classes[id];
    // memcached_exporter sums the commands over the classes, so a class that has lost its pages
    // must stay listed.
    if (slab.pages == 0 && n.Of(ClassEvent::kSet, id) == 0) continue;
    ++active;
    const uint64_t slots = slab.pages * slab.slots_per_page;
    Add(list, std::to_string(id) + ":",
        {{"chunk_size", slab.slot_bytes},
         {"chunks_per_page", slab.slots_per_page},
         {"total_pages", slab.pages},
         {"total_chunks", slots},
         {"used_chunks", slab.used_slots},
         {"free_chunks", slots - std::min(slots, slab.used_slots)},
         {"free_chunks_end", 0},
         {"get_hits", n.Of(ClassEvent::kGetHit, id)},
         {"cmd_set", n.Of(ClassEvent::kSet, id)},
         {"delete_hits", n.Of(ClassEvent::kDeleteHit, id)},
         {"incr_hits", n.Of(ClassEvent::kIncrHit, id)},
         {"decr_hits", n.Of(ClassEvent::kDecrHit, id)},
         {"cas_hits", n.Of(ClassEvent::kCasHit, id)},
         {"cas_badval", n.Of(ClassEvent::kCasMismatch, id)},
         {"touch_hits", n.Of(ClassEvent::kTouchHit, id)}});
  }
  Add(list, "",
      {{"active_slabs", active}, {"total_malloced", reading.store.pages_in_use * kPageBytes}});
  return list;
}

StatList ItemStats(const StatsReading& reading) {
  StatList list;
  for (size_t id = 1; id < kClassLimit; ++id) {
    const store::ClassStats& slab = reading.store.classes[id];
    if (slab.items == 0) continue;
    const std::string prefix = "items:" + std::to_string(id) + ":";
    for (const store::ClassStatRow& row : store::kClassStatRows) {
      if (!row.names.stat.empty()) Add(list, prefix, {{row.names.stat, slab.*row.field}});
    }
    Add(list, prefix, {{"tailrepairs", 0}, {"lrutail_reflocked", 0}});
  }
  return list;
}

std::string DescribePrefixes(const PrefixTable& prefixes) {
  std::string lines;
  for (const auto& [prefix, n] : prefixes) {
    lines += fmt::format("PREFIX {} get {} hit {} set {} del {}\r\n",
                         IsPlainKey(prefix) ? prefix : PercentEncode(prefix), n.gets, n.hits,
                         n.sets, n.deletes);
  }
  return lines + "END\r\n";
}

}  // namespace sherwood::protocol
