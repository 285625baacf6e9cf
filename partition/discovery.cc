#include "partition/discovery.h"

#include <algorithm>
#include <memory>
#include <tuple>

#include "partition/discovered_names.h"
#include "partition/former_names.h"
#include "partition/label_discovery.h"
#include "partition/router.h"
#include "partition/shape_discovery.h"

namespace sherwood::partition {
namespace {

// A pattern that the table lacks, and the sampled keys that it would take.
struct NewPattern {
  std::string text;
  std::optional<Instant> retired_at;
  SampleWeight weight;
  std::set<PartitionId> taken_from;
};

// A pattern may take none of its keys, as a more exact one has them already.
void WeighNewPatterns(const Table& table, const Router& router, std::span<const SampledKey> sample,
                      std::vector<NewPattern>& patterns) {
  Router trial(table.delimiter());
  for (const Partition& partition : table.partitions()) trial.Add(0, partition.spec);
  for (size_t i = 0; i < patterns.size(); ++i) {
    trial.Add(static_cast<PartitionId>(i + 1), {.discovered_patterns = {patterns[i].text}});
  }
  for (const SampledKey& key : sample) {
    const PartitionId taker = trial.Route(key.text);
    if (taker == 0) continue;
    NewPattern& pattern = patterns[taker - 1];
    // The store tells the time of use to the second.
    if (pattern.retired_at && key.last_used < *pattern.retired_at - std::chrono::seconds(1)) {
      continue;
    }
    pattern.weight.Add(key);
    pattern.taken_from.insert(router.Route(key.text));
  }
}

}  // namespace

std::vector<PartitionId> Discovery::PartitionsToSample(const Table& table,
                                                       const DiscoveryOptions& options) const {
  std::vector<PartitionId> ids;
  for (const Partition& partition : table.partitions()) {
    if (partition.origin != PartitionOrigin::kDiscovered) continue;
    // An inner label takes keys of any beginning. A split would take keys out of their bounds.
    if (options.by_label ? inner_labels_.contains(partition.spec.label)
                         : !partition.spec.has_rules()) {
      ids.push_back(partition.id);
    }
  }
  return ids;
}

std::optional<Table> Discovery::Propose(const Table& table, std::span<const SampledKey> sample,
                                        const DiscoveryOptions& options, Instant now) {
  retirement_.Observe(table, now);
  if (sample.empty()) return std::nullopt;
  Table next = table;
  bool changed = false;
  if (options.by_label) {
    changed = AddLabels(sample, options.max_partitions, next);
  } else {
    changed = AddKinds(sample, options.max_partitions, next);
    changed |= RecordFormerNames(sample, next);
  }
  return changed ? std::optional(std::move(next)) : std::nullopt;
}

std::optional<Table> Discovery::Review(const Table& table, Instant now) {
  retirement_.Observe(table, now);
  const std::vector<uint64_t> superseded = retirement_.Superseded(table);
  if (superseded.empty()) return std::nullopt;
  Table next = table;
  for (const uint64_t identity : superseded) retirement_.Retire(identity, next);
  NameDiscoveredPartitions(next);
  return next;
}

void Discovery::Ban(const PartitionSpec& spec) {
  banned_labels_.insert(spec.label);
  banned_kinds_.insert({spec.label});
  for (const std::string& pattern : spec.discovered_patterns) banned_kinds_.insert(KindOf(pattern));
}

bool Discovery::AddLabels(std::span<const SampledKey> sample, size_t max_partitions, Table& table) {
  const auto is_known = [&](std::string_view label) {
    const Partition* const named = table.Find(NameOfLabel(label));
    return banned_labels_.contains(std::string(label)) ||
           (named != nullptr && !(named->spec.label.empty() && table.GoesByName(named->spec)));
  };
  std::vector<std::string_view> keys;
  keys.reserve(sample.size());
  for (const SampledKey& key : sample) keys.emplace_back(key.text);
  bool changed = false;
  for (const DiscoveredLabel& found : DiscoverLabels(keys, table.delimiter(), is_known)) {
    const std::string name = NameOfLabel(found.label);
    if (table.Find(name) != nullptr) {
      table.partitions()[table.IndexOf(name)].spec.label = found.label;
    } else if (MakeRoom(std::nullopt, max_partitions, table)) {
      table.Put({.name = name, .label = found.label}, PartitionOrigin::kDiscovered);
    } else {
      continue;
    }
    if (found.is_inner) inner_labels_.insert(found.label);
    changed = true;
  }
  return changed;
}

bool Discovery::AddKinds(std::span<const SampledKey> sample, size_t max_partitions, Table& table) {
  const std::shared_ptr<const Router> router = table.MakeRouter();
  const KindThreshold threshold(sample, std::ranges::count_if(sample, [&](const SampledKey& key) {
                                  return router->Route(key.text) == kDefaultPartition;
                                }));
  std::vector<NewPattern> patterns;
  for (std::string& text : DiscoverPatterns(sample, threshold)) {
    const Kind kind = KindOf(text);
    if (banned_kinds_.contains(kind)) continue;
    patterns.push_back({std::move(text), retirement_.RetiredAt(kind)});
  }
  WeighNewPatterns(table, *router, sample, patterns);
  std::erase_if(patterns, [&](const NewPattern& each) { return !threshold.IsMetBy(each.weight); });
  std::ranges::sort(patterns, [](const NewPattern& a, const NewPattern& b) {
    return std::tie(b.weight.bytes, a.text) < std::tie(a.weight.bytes, b.text);
  });

  bool changed = false;
  for (const NewPattern& pattern : patterns) {
    if (!AddPattern(pattern.text, max_partitions, table)) continue;
    changed = true;
    for (const Partition& partition : table.partitions()) {
      if (pattern.taken_from.contains(partition.id)) retirement_.NoteSplit(partition);
    }
  }
  if (changed) NameDiscoveredPartitions(table);
  return changed;
}

bool Discovery::AddPattern(const std::string& pattern, size_t max_partitions, Table& table) {
  constexpr size_t kMaxPatternsOfKind = 16;
  const Kind kind = KindOf(pattern);
  for (Partition& partition : table.partitions()) {
    std::vector<std::string>& patterns = partition.spec.discovered_patterns;
    if (patterns.empty() || KindOf(patterns.front()) != kind) continue;
    if (patterns.size() >= kMaxPatternsOfKind) return false;
    patterns.insert(std::ranges::upper_bound(patterns, pattern), pattern);
    return true;
  }
  if (!MakeRoom(kind, max_partitions, table)) return false;
  // No name has a `=`, so this one is free until the partition gets its own.
  table.Put({.name = "=" + pattern, .discovered_patterns = {pattern}},
            PartitionOrigin::kDiscovered);
  return true;
}

bool Discovery::MakeRoom(const std::optional<Kind>& kind, size_t max_partitions, Table& table) {
  const size_t discovered =
      std::ranges::count(table.partitions(), PartitionOrigin::kDiscovered, &Partition::origin);
  if (discovered < max_partitions && table.partitions().size() < kMaxPartitions / 2) return true;
  const std::optional<uint64_t> idle = retirement_.Replaceable(table, kind);
  if (idle) retirement_.Retire(*idle, table);
  return idle.has_value();
}

}  // namespace sherwood::partition
