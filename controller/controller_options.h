#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/instant.h"
#include "controller/rbc/tail_signals.h"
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
  // With none, or only `default`, partitions are discovered.
  std::vector<partition::PartitionSpec> partitions;
  // The most that discovery makes. 0 turns it off.
  size_t max_partitions = 64;

  bool discovers() const;
};

// Throws UserError, or SpecError, for options that a Controller would not take.
void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes);

// Changes the table by what differs between two sets of options. It is left to be normalized.
void ApplyOptions(const ControllerOptions& before, const ControllerOptions& after,
                  partition::Table& table);

}  // namespace sherwood::controller
