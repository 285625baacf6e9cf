#include "partition/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/fair_shares.h"
#include "base/formatting.h"

namespace sherwood::partition {

Table::Table(Bytes memory_bytes, char delimiter)
    : memory_bytes_(memory_bytes), delimiter_(delimiter) {
  partitions_.push_back({.spec = {.name = std::string(kDefaultPartitionName)}});
  Reindex();
}

const Partition* Table::Find(std::string_view name) const {
  const auto found = index_by_name_.find(std::string(name));
  return found == index_by_name_.end() ? nullptr : &partitions_[found->second];
}

std::vector<size_t> Table::IndicesByFormerName(std::string_view name) const {
  std::vector<size_t> indices;
  for (size_t i = 0; i < partitions_.size(); ++i) {
    if (std::ranges::count(partitions_[i].spec.former_labels, name, NameOfLabel) > 0) {
      indices.push_back(i);
    }
  }
  return indices;
}

size_t Table::IndexOf(std::string_view name) const {
  if (const Partition* const partition = Find(name)) return partition - partitions_.data();
  CheckName(name);
  const std::vector<size_t> indices = IndicesByFormerName(name);
  if (indices.size() == 1 && indices.front() != 0) return indices.front();
  std::vector<std::string> names;
  for (const size_t index : indices) names.push_back(Printable(partitions_[index].spec.name));
  throw UserError(fmt::format("'{}' is not one partition; its keys are in {}", Printable(name),
                              fmt::join(names, ", ")));
}

void Table::CheckName(std::string_view name) const {
  if (Find(name) != nullptr || !IndicesByFormerName(name).empty()) return;
  throw UserError(
      fmt::format("unknown partition '{}'; `stats partitions` lists them", Printable(name)));
}

bool Table::GoesByName(const PartitionSpec& spec) const {
  return spec.name != kDefaultPartitionName && spec.patterns.empty() &&
         (spec.prefixes.empty() || spec.prefixes == std::vector{spec.name + delimiter_});
}

std::shared_ptr<const Router> Table::MakeRouter() const {
  auto router = std::make_shared<Router>(delimiter_);
  for (const Partition& partition : partitions_) router->Add(partition.id, partition.spec);
  return router;
}

void Table::Put(PartitionSpec spec, PartitionOrigin origin) {
  const bool is_default = spec.name == kDefaultPartitionName;
  if (!is_default && spec.TakesSameKeysAs({})) spec.prefixes.push_back(spec.name + delimiter_);
  if (const Partition* old = Find(spec.name); old != nullptr && (is_default || GoesByName(spec))) {
    spec.CopyDiscoveries(old->spec);
  }
  const auto [entry, is_new] = index_by_name_.try_emplace(spec.name, partitions_.size());
  if (is_new) partitions_.push_back({.id = TakeId(), .identity = next_identity_++});
  Partition& partition = partitions_[entry->second];
  if (is_new || (spec.start_bytes && spec.start_bytes != partition.spec.start_bytes)) {
    requested_sizes_[partition.identity] = spec.start_bytes;
  }
  partition.spec = std::move(spec);
  partition.origin = origin;
}

void Table::Remove(std::string_view name) {
  const size_t index = IndexOf(name);
  if (index == 0) throw UserError("partition 'default' cannot be removed: it takes all other keys");
  RemoveIf([id = partitions_[index].id](const Partition& partition) { return partition.id == id; });
}

void Table::RemoveIf(const std::function<bool(const Partition&)>& removes) {
  std::erase_if(partitions_, [&](const Partition& partition) {
    if (!removes(partition)) return false;
    freed_bytes_ += partition.target_bytes;
    leaving_ids_.push_back(partition.id);
    return true;
  });
  Reindex();
}

void Table::Restore(std::span<const SavedPartition> saved, size_t max_discovered,
                    bool keep_minimums) {
  for (const SavedPartition& each : saved) {
    if (Find(each.spec.name) == nullptr) {
      if (each.origin == PartitionOrigin::kConfigured) continue;
      if (each.origin == PartitionOrigin::kDiscovered) {
        if (max_discovered == 0) continue;
        --max_discovered;
      }
      PartitionSpec spec = each.spec;
      spec.start_bytes.reset();
      if (!keep_minimums) spec.min_bytes = 0;
      Put(std::move(spec), each.origin);
    }
    Partition& partition = partitions_[IndexOf(each.spec.name)];
    if (partition.id == kDefaultPartition || GoesByName(partition.spec)) {
      partition.spec.CopyDiscoveries(each.spec);
    }
    if (partition.spec.start_bytes && partition.spec.start_bytes != each.spec.start_bytes) {
      requested_sizes_[partition.identity] = partition.spec.start_bytes;  // a new size wins
      continue;
    }
    if (!(each.share >= 0 && each.share <= 1 + 1e-9)) continue;
    requested_sizes_.erase(partition.identity);
    partition.target_bytes = each.share * static_cast<double>(memory_bytes_);
  }
}

void Table::Resize(std::string_view name, double bytes) {
  requested_sizes_[partitions_[IndexOf(name)].identity] = bytes;
}

void Table::SetMemory(Bytes bytes) {
  const double scale = static_cast<double>(bytes) / static_cast<double>(memory_bytes_);
  for (Partition& partition : partitions_) partition.target_bytes *= scale;
  memory_bytes_ = bytes;
}

void Table::Normalize() {
  std::vector<PartitionSpec> specs;
  for (const Partition& partition : partitions_) {
    // A starting size binds only at the start.
    specs.emplace_back(partition.spec).start_bytes.reset();
  }
  CheckPartitionSpecs(specs, memory_bytes_);

  const auto memory = static_cast<double>(memory_bytes_);
  std::vector<Share> shares;
  double assigned = freed_bytes_;
  double unchanged = 0;
  double unchanged_bytes = 0;
  double unchanged_default_bytes = 0;
  for (const Partition& partition : partitions_) {
    assigned += partition.target_bytes;
    // A partition of size 0 keeps a tiny weight, so that it takes what the others' maximums leave.
    const double weight =
        std::max(partition.target_bytes, partition.id == kDefaultPartition ? 0.0 : 1.0);
    shares.push_back({weight, static_cast<double>(partition.spec.min_bytes),
                      static_cast<double>(partition.spec.max_bytes)});
    if (requested_sizes_.contains(partition.identity) || partition.target_bytes == 0) continue;
    ++unchanged;
    unchanged_bytes += partition.target_bytes;
    if (partition.id == kDefaultPartition) unchanged_default_bytes = partition.target_bytes;
  }
  double usual_bytes = unchanged == 0 ? 1 : unchanged_bytes / unchanged;
  // A new partition gets the mean size of the others. `default` must not lower that mean, as it
  // may only have begun to fill.
  if (unchanged > 1 && unchanged_default_bytes > 0) {
    usual_bytes =
        std::max(usual_bytes, (unchanged_bytes - unchanged_default_bytes) / (unchanged - 1));
  }

  double needed = 0;
  double wanted = unchanged_bytes;
  for (size_t i = 0; i < partitions_.size(); ++i) {
    Share& share = shares[i];
    if (const auto requested = requested_sizes_.find(partitions_[i].identity);
        requested == requested_sizes_.end()) {
      wanted += std::max(0.0, share.min - partitions_[i].target_bytes);
    } else if (requested->second) {
      share.min = share.max = std::clamp(*requested->second, share.min, share.max);
      wanted += share.min;
    } else {
      share.weight = usual_bytes;
      wanted = memory;
    }
    needed += share.min;
  }
  if (needed > memory + 1) {
    throw UserError(fmt::format("with the others' minimums that takes {}, but -m is {}",
                                DescribeBytes(static_cast<Bytes>(needed)),
                                DescribeBytes(memory_bytes_)));
  }

  // Memory that the configured sizes left over stays unassigned until someone asks for it.
  const std::vector<double> parts =
      FairShares(std::min(memory, std::max(assigned, wanted)), shares);
  for (size_t i = 0; i < partitions_.size(); ++i) partitions_[i].target_bytes = parts[i];
  requested_sizes_.clear();
  freed_bytes_ = 0;
  free_ids_.insert(free_ids_.end(), leaving_ids_.begin(), leaving_ids_.end());
  leaving_ids_.clear();
}

double Table::UnassignedBytes() const {
  auto bytes = static_cast<double>(memory_bytes_);
  for (const Partition& partition : partitions_) bytes -= partition.target_bytes;
  return std::max(bytes, 0.0);
}

double Table::MaxBytesFor(const Partition& partition) const {
  Bytes bytes = memory_bytes_ + partition.spec.min_bytes;
  for (const Partition& each : partitions_) bytes -= each.spec.min_bytes;
  return static_cast<double>(std::min(bytes, partition.spec.max_bytes));
}

PartitionId Table::TakeId() {
  if (free_ids_.empty()) {
    if (next_id_ == kMaxPartitions) throw UserError("there are too many partitions");
    return static_cast<PartitionId>(next_id_++);
  }
  const PartitionId id = free_ids_.back();
  free_ids_.pop_back();
  return id;
}

void Table::Reindex() {
  index_by_name_.clear();
  for (size_t i = 0; i < partitions_.size(); ++i) index_by_name_[partitions_[i].spec.name] = i;
}

}  // namespace sherwood::partition
