#include "partition/former_names.h"

#include <algorithm>
#include <memory>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "partition/label_discovery.h"
#include "partition/pattern.h"

namespace sherwood::partition {
namespace {

constexpr PartitionId kUnderTheName = 1;

bool TakesAllUnder(const PartitionSpec& spec, const std::string& label, char delimiter) {
  const std::string ending = EscapeForPattern(label + delimiter) + "*";
  return std::ranges::count(spec.discovered_patterns, ending) > 0;
}

}  // namespace

bool RecordFormerNames(std::span<const SampledKey> sample, Table& table) {
  const std::shared_ptr<const Router> router = table.MakeRouter();
  std::unordered_map<PartitionId, std::vector<std::string_view>> keys;
  for (const SampledKey& key : sample) keys[router->Route(key.text)].emplace_back(key.text);

  std::set<std::string, std::less<>> labels;
  for (const Partition& partition : table.partitions()) {
    labels.insert(partition.spec.former_labels.begin(), partition.spec.former_labels.end());
    if (!partition.spec.label.empty()) labels.insert(partition.spec.label);
  }
  const auto is_known = [&](std::string_view label) { return labels.contains(label); };
  for (const Partition& partition : table.partitions()) {
    for (DiscoveredLabel& found : DiscoverLabels(keys[partition.id], table.delimiter(), is_known)) {
      labels.insert(std::move(found.label));
    }
  }

  bool changed = false;
  for (Partition& partition : table.partitions()) {
    for (const std::string_view key : keys[partition.id]) {
      const KeyLabels of_key(key, table.delimiter());
      const auto* const label = std::ranges::find_if(of_key, is_known);
      if (label != of_key.end()) changed |= partition.spec.AddFormerLabel(*label);
    }
  }
  return changed;
}

FormerNameFilter::FormerNameFilter(const Table& table, std::string_view name)
    : router_(table.delimiter()) {
  for (const Partition& partition : table.partitions()) {
    const PartitionSpec& spec = partition.spec;
    // A key that the operator assigned never lay under a label.
    router_.Add(kDefaultPartition, {.prefixes = spec.prefixes, .patterns = spec.patterns});
    for (const std::string& label : spec.former_labels) {
      const bool is_named = NameOfLabel(label) == name;
      router_.Add(is_named ? kUnderTheName : kDefaultPartition, {.label = label});
      matches_keys_elsewhere_ |=
          is_named && (spec.name != name || !TakesAllUnder(spec, label, table.delimiter()));
    }
  }
}

bool FormerNameFilter::Matches(std::string_view key) const {
  return router_.Route(key) == kUnderTheName;
}

}  // namespace sherwood::partition
