#include "controller/partition_names.h"

#include <algorithm>
#include <string>
#include <unordered_map>

#include "base/background_yield.h"
#include "partition/former_names.h"
#include "store/accessor.h"

namespace sherwood::controller {

std::vector<BackendTail> BackendsOf(std::span<const PartitionMisses> partitions,
                                    const TailReading& tail) {
  std::unordered_map<std::string, std::vector<size_t>> sharers_by_name;
  for (size_t i = 0; i < partitions.size(); ++i) {
    const partition::PartitionSpec& spec = *partitions[i].spec;
    // Inference measures each partition by itself.
    const bool has_own = tail.source == RbcSource::kInferred;
    for (const std::string& name : has_own ? std::vector{spec.name} : spec.AllNames()) {
      sharers_by_name[name].push_back(i);
    }
  }
  std::vector<BackendTail> backends(partitions.size());
  for (const auto& [name, sharers] : sharers_by_name) {
    const BackendTail named = tail.Of(name);
    double misses = 0;
    for (const size_t i : sharers) misses += static_cast<double>(partitions[i].misses);
    for (const size_t i : sharers) {
      BackendTail& backend = backends[i];
      backend.rbc += named.rbc * (misses > 0 ? static_cast<double>(partitions[i].misses) / misses
                                             : 1 / static_cast<double>(sharers.size()));
      backend.queries += named.queries;
      backend.query_p99_ms = std::max(backend.query_p99_ms, named.query_p99_ms);
      backend.query_mean_ms = std::max(backend.query_mean_ms, named.query_mean_ms);
      backend.query_median_ms = std::max(backend.query_median_ms, named.query_median_ms);
    }
  }
  return backends;
}

std::vector<StoragePool> WithCurrentNames(std::span<const StoragePool> pools,
                                          const partition::Table& table) {
  std::vector<StoragePool> current(pools.size());
  if (pools.empty()) return current;
  for (const partition::Partition& each : table.partitions()) {
    const std::vector<std::string> names = each.spec.AllNames();
    const auto pool = std::ranges::find_if(pools, [&](const StoragePool& members) {
      return std::ranges::find_first_of(members, names) != members.end();
    });
    if (pool != pools.end()) current[pool - pools.begin()].push_back(each.spec.name);
  }
  return current;
}

void FlushByName(std::string_view name, const partition::Table& table,
                 store::StoreControl& control) {
  table.CheckName(name);
  if (const partition::Partition* const named = table.Find(name)) control.FlushPartition(named->id);
  const partition::FormerNameFilter filter(table, name);
  if (!filter.MatchesKeysElsewhere()) return;

  // Its keys may share a partition with others, so they go one by one.
  store::Accessor accessor(control.store());
  store::ScanCursor cursor;
  std::vector<std::string> keys;
  for (bool has_more = true; has_more; keys.clear()) {
    has_more = control.store().Scan(cursor, [&](const store::ItemView& item) {
      if (filter.Matches(item.whole_key().text())) keys.push_back(item.key());
    });
    for (const std::string& key : keys) {
      store::Writer writer = accessor.Write(accessor.MakeKey(key));
      if (writer.item()) writer.Remove();
    }
    YieldToWorkers();
  }
}

}  // namespace sherwood::controller
