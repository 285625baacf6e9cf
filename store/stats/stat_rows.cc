#include "store/stats/stat_rows.h"

#include <algorithm>

namespace sherwood::store {
namespace {

template <typename Row, typename Stats>
void MergeRow(const Row& row, const Stats& part, Stats& sum) {
  uint64_t& value = sum.*row.field;
  value = row.merge == StatMerge::kMax ? std::max(value, part.*row.field) : value + part.*row.field;
}

}  // namespace

void MergeStats(const StoreStats& shard, StoreStats& sum) {
  for (const StoreStatRow& row : kStoreStatRows) MergeRow(row, shard, sum);
  for (size_t id = 1; id < kClassLimit; ++id) {
    for (const ClassStatRow& row : kClassStatRows)
      MergeRow(row, shard.classes[id], sum.classes[id]);
  }
  for (size_t bits = 0; bits < sum.items_by_magnitude.size(); ++bits) {
    sum.items_by_magnitude[bits] += shard.items_by_magnitude[bits];
  }
}

StoreStats CountedSince(StoreStats now, const StoreStats& start) {
  for (const StoreStatRow& row : kStoreStatRows) {
    if (row.kind == StatKind::kCounter) now.*row.field -= start.*row.field;
  }
  for (const ClassStatRow& row : kClassStatRows) {
    if (row.kind != StatKind::kCounter) continue;
    for (size_t id = 1; id < kClassLimit; ++id) {
      now.classes[id].*row.field -= start.classes[id].*row.field;
    }
  }
  return now;
}

}  // namespace sherwood::store
