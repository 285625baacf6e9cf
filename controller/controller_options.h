#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/instant.h"
#include "controller/rbc/tail_signals.h"
#include "partition/discovery.h"
#include "partition/table.h"
#include "policies/interface/policy_options.h"

namespace sherwood::controller {

struct ControllerOptions {
  std::string policy{policies::kDefaultPolicy};
  policies::PolicyOptions policy_options;
  // Unset, each policy keeps its own pace. Zero, rounds run only on Step().
  std::optional<Duration> interval;
  // How long RBC from any source counts as fresh.
  Duration rbc_lifetime{30};
  // While no source of RBC is fresh, a round changes nothing.
  bool hold_without_rbc = false;
  // Whether inferred RBC counts like reported RBC. If not, it is advisory: see TailReading.
  bool inferred_rbc_trades_freely = false;
  RequestWindowOptions request_window;
  std::vector<StoragePool> backend_groups;
  std::vector<partition::PartitionSpec> partitions;
  // The most that discovery makes. 0 turns it off.
  size_t max_partitions = 64;
  // Unset, partitions are discovered if none but `default` is configured.
  std::optional<bool> discover;
  // See partition::DiscoveryOptions.
  bool discover_by_label = false;

  bool discovers() const;
  partition::DiscoveryOptions discovery() const { return {max_partitions, discover_by_label}; }
};

// Throws UserError, or SpecError, for options that a Controller would not take.
void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes);

// Changes the table by what differs between two sets of options. It is left to be normalized.
void ApplyOptions(const ControllerOptions& before, const ControllerOptions& after,
                  partition::Table& table);

// The saved partitions, without what discovery would not have found under these options.
std::vector<partition::SavedPartition> RestorablePartitions(
    const ControllerOptions& options, std::span<const partition::SavedPartition> saved);

}  // namespace sherwood::controller
