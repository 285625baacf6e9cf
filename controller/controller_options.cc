#include "controller/controller_options.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "policies/interface/policy.h"

namespace sherwood::controller {

bool ControllerOptions::discovers() const {
  return max_partitions > 0 &&
         discover.value_or(std::ranges::all_of(partitions, [](const auto& spec) {
           return spec.name == partition::kDefaultPartitionName;
         }));
}

void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes) {
  policies::MakePolicy(options.policy, options.policy_options);
  if (options.interval && !(options.interval->count() >= 0)) {
    throw UserError("the controller's interval must be 0 or more seconds");
  }
  CheckRequestWindowOptions(options.request_window);
  CheckBackendGroups(options.backend_groups);
  partition::CheckPartitionSpecs(options.partitions, memory_bytes);
}

void ApplyOptions(const ControllerOptions& before, const ControllerOptions& after,
                  partition::Table& table) {
  std::unordered_map<std::string_view, const partition::PartitionSpec*> dropped;
  for (const partition::PartitionSpec& spec : before.partitions) dropped[spec.name] = &spec;
  for (const partition::PartitionSpec& spec : after.partitions) {
    const auto old = dropped.extract(spec.name);
    if (old.empty() || *old.mapped() != spec || table.Find(spec.name) == nullptr) {
      table.Put(spec, partition::PartitionOrigin::kConfigured);
    }
  }
  if (dropped.erase(partition::kDefaultPartitionName) > 0) {
    table.Put({.name = std::string(partition::kDefaultPartitionName)},
              partition::PartitionOrigin::kConfigured);
  }
  const bool discovers = after.discovers();
  table.RemoveIf([&](const partition::Partition& each) {
    return each.origin == partition::PartitionOrigin::kDiscovered
               ? !discovers
               : dropped.contains(each.spec.name);
  });
  if (discovers) return;
  for (partition::Partition& each : table.partitions()) each.spec.CopyDiscoveries({});
}

std::vector<partition::SavedPartition> RestorablePartitions(
    const ControllerOptions& options, std::span<const partition::SavedPartition> saved) {
  std::vector<partition::SavedPartition> restorable;
  for (partition::SavedPartition each : saved) {
    if (!options.discovers()) each.spec.CopyDiscoveries({});
    if (options.discover_by_label) each.spec.CopyDiscoveries({.label = each.spec.label});
    const bool is_lost =
        each.origin == partition::PartitionOrigin::kDiscovered && each.spec.TakesSameKeysAs({});
    // If the operator has configured it since, it still gets its size back.
    if (is_lost) each.origin = partition::PartitionOrigin::kConfigured;
    restorable.push_back(std::move(each));
  }
  return restorable;
}

}  // namespace sherwood::controller
