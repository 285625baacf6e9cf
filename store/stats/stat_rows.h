#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "store/stats/store_stats.h"

namespace sherwood::store {

// One row declares a figure of the store. The rows drive the sum over shards, `stats reset`, the
// `stats` replies and the metrics, so a new counter needs only its field and its row.

enum class StatKind : uint8_t {
  kCounter,  // only rises; `stats reset` makes it count from zero
  kGauge,
};

// How the shards' values combine.
enum class StatMerge : uint8_t { kSum, kMax };

// The names of a figure in `stats` and in /metrics. Where a name is empty, it is not shown.
struct StatNames {
  std::string_view stat;
  std::string_view metric;
};

struct StoreStatRow {
  uint64_t StoreStats::*field;
  StatKind kind;
  StatNames names;
  StatMerge merge = StatMerge::kSum;
};

struct ClassStatRow {
  uint64_t ClassStats::*field;
  StatKind kind;
  StatNames names;  // for one class, in `stats items`
  StatNames total;  // for the sum over all classes, in `stats`
  StatMerge merge = StatMerge::kSum;
};

inline constexpr auto kStoreStatRows = [] {
  using enum StatKind;
  using S = StoreStats;
  return std::to_array<StoreStatRow>({
      {&S::limit_bytes, kGauge, {"limit_maxbytes", "limit_bytes"}},
      {&S::index_buckets, kGauge},
      {&S::index_bytes, kGauge, {"hash_bytes"}},
      {&S::shadow_bytes, kGauge},
      {&S::dictionary_bytes, kGauge, {"dictionary_bytes"}},
      {&S::items_moved, kCounter, {"slab_reassign_rescues"}},
      {&S::items_requeued, kCounter, {"moves_within_lru"}},
      {&S::pages_compacted, kCounter, {"slabs_moved"}},
      {&S::sweeps, kCounter, {"lru_crawler_starts", "lru_crawler_starts_total"}, StatMerge::kMax},
      {&S::requested_bytes, kGauge, {"bytes", "current_bytes"}},
      {&S::items, kGauge, {"curr_items", "current_items"}},
      {&S::total_items, kCounter, {"total_items", "items_total"}},
      {&S::free_pages, kGauge, {"slab_global_page_pool"}},
      {&S::evictions, kCounter, {"evictions", "items_evicted_total"}},
      {&S::reclaimed, kCounter, {"reclaimed", "items_reclaimed_total"}},
      {&S::items_checked, kCounter, {"crawler_items_checked", "lru_crawler_items_checked_total"}},
  });
}();

inline constexpr auto kClassStatRows = [] {
  using enum StatKind;
  using C = ClassStats;
  return std::to_array<ClassStatRow>({
      {&C::pages, kGauge},
      {&C::used_slots, kGauge},
      {&C::items, kGauge, {"number", "current_items"}},
      {&C::oldest_idle, kGauge, {"age", "items_age_seconds"}, {}, StatMerge::kMax},
      {&C::requested_bytes, kGauge, {"mem_requested", "mem_requested_bytes"}},
      {&C::evicted,
       kCounter,
       {"evicted", "items_evicted_total"},
       {"direct_reclaims", "direct_reclaims_total"}},
      {&C::evicted_with_expiry, kCounter, {"evicted_nonzero", "items_evicted_nonzero_total"}},
      {&C::last_evicted_idle,
       kGauge,
       {"evicted_time", "items_evicted_time_seconds"},
       {},
       StatMerge::kMax},
      {&C::out_of_memory, kCounter, {"outofmemory", "items_outofmemory_total"}},
      {&C::reclaimed, kCounter, {"reclaimed", "items_reclaimed_total"}},
      {&C::expired_unfetched,
       kCounter,
       {"expired_unfetched", "items_expired_unfetched_total"},
       {"expired_unfetched"}},
      {&C::evicted_unfetched,
       kCounter,
       {"evicted_unfetched", "items_evicted_unfetched_total"},
       {"evicted_unfetched"}},
      {&C::swept,
       kCounter,
       {"crawler_reclaimed", "items_crawler_reclaimed_total"},
       {"crawler_reclaimed", "lru_crawler_reclaimed_total"}},
  });
}();

// Adds one shard's figures to those of the store.
void MergeStats(const StoreStats& shard, StoreStats& sum);

// `now` with its counters counted from `start`. Gauges stay as they are.
StoreStats CountedSince(StoreStats now, const StoreStats& start);

}  // namespace sherwood::store
