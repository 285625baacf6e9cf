#pragma once

#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "controller/report.h"
#include "partition/table.h"
#include "store/store_control.h"

namespace sherwood::controller {

// The partition table in force. It keeps the store's router and quotas in step with it.
//
// One thread at a time may change it, and that thread may read table() freely. Any thread may call
// Report, Save and CheckName.
class LiveTable {
 public:
  explicit LiveTable(store::StoreControl& control);

  const partition::Table& table() const { return table_; }

  // Puts a normalized table in force. Items follow it with the next sweep.
  void Commit(partition::Table table);
  // Gives the partitions at these positions in the table new targets.
  void SetTargets(std::span<const size_t> positions, std::span<const double> target_bytes);

  // Evicts from each partition what it holds above its maximum.
  void EnforceMaximums();
  // After the targets changed from `bytes_before`, which follows the table's order: evicts from the
  // partitions that shrank what those that grew cannot find free, up to `max_bytes`.
  void EvictForRebalance(std::span<const double> bytes_before, double max_bytes);

  // The table with another size for `default`, if its use calls for one. `default` gets memory as
  // it comes to use it, up to an equal share, so that a stray key disturbs nobody's size.
  std::optional<partition::Table> WithDefaultResized(bool discovers);

  // The store's figures for a partition, counted from when it was added.
  store::PartitionStats StatsOf(const partition::Partition& partition) const;

  // Everything but the figures of the backends.
  std::vector<PartitionReport> Report() const;
  std::vector<partition::SavedPartition> Save() const;
  // Throws UserError unless there is such a partition.
  void CheckName(std::string_view name) const;

 private:
  store::StoreControl& control_;
  double granted_to_default_bytes_ = 0;

  // Held to change the two below, and by other threads to read them.
  mutable Mutex mutex_;
  partition::Table table_;
  // The store counts by id, and ids are reused. By identity.
  std::unordered_map<uint64_t, store::PartitionStats> stats_when_added_;
};

}  // namespace sherwood::controller
