#include "partition/discovered_names.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "base/formatting.h"
#include "partition/kind.h"

namespace sherwood::partition {
namespace {

// One with a label comes from a restart file, and keeps the name that it had.
bool IsNamedByShape(const Partition& partition) {
  return partition.origin == PartitionOrigin::kDiscovered && partition.spec.label.empty();
}

std::string FreeName(const std::string& wanted, const Kind& kind,
                     const std::unordered_set<std::string>& taken) {
  if (!taken.contains(wanted)) return wanted;
  std::string name = FullNameOf(kind);
  for (int number = 2; taken.contains(name); ++number) {
    name = fmt::format("{}.{}", FullNameOf(kind), number);
  }
  return name;
}

}  // namespace

void NameDiscoveredPartitions(Table& table) {
  std::vector<std::pair<Kind, Partition*>> holders;
  std::unordered_set<std::string> taken;
  std::unordered_map<std::string, Partition*> awaiting;
  for (Partition& partition : table.partitions()) {
    const PartitionSpec& spec = partition.spec;
    if (!IsNamedByShape(partition)) taken.insert(spec.name);
    if (!spec.discovered_patterns.empty()) {
      holders.emplace_back(KindOf(spec.discovered_patterns.front()), &partition);
    } else if (table.GoesByName(spec)) {
      awaiting.emplace(spec.name, &partition);
    }
  }
  std::ranges::sort(holders);
  std::vector<Kind> kinds;
  kinds.reserve(holders.size());
  for (const auto& [kind, partition] : holders) kinds.push_back(kind);

  const std::vector<std::string> names = NameKinds(kinds);
  std::unordered_set<uint64_t> adopted;
  for (size_t i = 0; i < holders.size(); ++i) {
    Partition& partition = *holders[i].second;
    if (!IsNamedByShape(partition)) continue;
    if (const auto adopter = awaiting.extract(names[i])) {
      adopter.mapped()->spec.discovered_patterns = partition.spec.discovered_patterns;
      adopted.insert(partition.identity);
    } else {
      partition.spec.name = FreeName(names[i], kinds[i], taken);
      taken.insert(partition.spec.name);
    }
  }
  // This also indexes the new names.
  table.RemoveIf([&](const Partition& partition) { return adopted.contains(partition.identity); });
}

std::vector<std::string> DescribeDiscoveries(const Table& before, const Table& after) {
  std::unordered_map<uint64_t, const PartitionSpec*> gone;
  for (const Partition& partition : before.partitions()) gone[partition.identity] = &partition.spec;
  std::vector<std::string> lines;
  for (const Partition& partition : after.partitions()) {
    const PartitionSpec& spec = partition.spec;
    const auto old = gone.extract(partition.identity);
    if (old.empty()) {
      lines.push_back(
          fmt::format("discovered partition '{}' for {}", spec.name, spec.PrintablePattern()));
      continue;
    }
    if (old.mapped()->name != spec.name) {
      lines.push_back(fmt::format("renamed partition '{}' to '{}'", old.mapped()->name, spec.name));
    }
    if (!old.mapped()->TakesSameKeysAs(spec)) {
      lines.push_back(fmt::format("discovered more keys of partition '{}', which now takes {}",
                                  Printable(spec.name), spec.PrintablePattern()));
    }
  }
  for (const Partition& partition : before.partitions()) {
    if (!gone.contains(partition.identity)) continue;
    lines.push_back(fmt::format("retired partition '{}', as {} is no longer in use there",
                                partition.spec.name, partition.spec.PrintablePattern()));
  }
  return lines;
}

}  // namespace sherwood::partition
