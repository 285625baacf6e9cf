#include "partition/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/fair_shares.h"
#include "base/formatting.h"

namespace sherwood::partition {

Table::Table(Bytes memory_bytes, char delimiter)
    : memory_bytes_(memory_bytes), delimiter_(delimiter) {
  members_.push_back({.spec = {.name = std::string(kDefaultPartitionName)}});
  Reindex();
}

const Partition* Table::Find(std::string_view name) const {
  const auto found = index_by_name_.find(std::string(name));
  return found == index_by_name_.end() ? nullptr : &members_[found->second];
}

size_t Table::IndexOf(std::string_view name) const {
  const Partition* const member = Find(name);
  if (member == nullptr) {
    throw UserError(
        fmt::format("unknown partition '{}'; `stats partitions` lists them", Printable(name)));
  }
  return member - members_.data();
}

void Table::Put(PartitionSpec spec, PartitionOrigin origin) {
  if (spec.prefixes.empty() && spec.label.empty() && spec.name != kDefaultPartitionName) {
    spec.prefixes.push_back(spec.name + delimiter_);
  }
  const auto [entry, is_new] = index_by_name_.try_emplace(spec.name, members_.size());
  if (is_new) members_.push_back({.id = TakeId(), .identity = next_identity_++});
  Partition& member = members_[entry->second];
  if (is_new || (spec.start_bytes && spec.start_bytes != member.spec.start_bytes)) {
    wishes_[member.identity] = spec.start_bytes;
  }
  member.spec = std::move(spec);
  member.origin = origin;
}

void Table::Remove(std::string_view name) {
  const size_t index = IndexOf(name);
  if (index == 0) throw UserError("partition 'default' cannot be removed: it takes all other keys");
  RemoveIf([id = members_[index].id](const Partition& member) { return member.id == id; });
}

void Table::RemoveIf(const std::function<bool(const Partition&)>& doomed) {
  std::erase_if(members_, [&](const Partition& member) {
    if (!doomed(member)) return false;
    freed_bytes_ += member.target.bytes;
    leaving_ids_.push_back(member.id);
    return true;
  });
  Reindex();
}

void Table::Restore(std::span<const SavedPartition> saved, size_t most_discovered,
                    bool keep_minimums) {
  for (const SavedPartition& each : saved) {
    const Partition* const configured = Find(each.spec.name);
    if (configured == nullptr) {
      if (each.origin == PartitionOrigin::kConfigured) continue;
      if (each.origin == PartitionOrigin::kDiscovered) {
        if (most_discovered == 0) continue;
        --most_discovered;
      }
      Put({each.spec.name, each.spec.prefixes, each.spec.label, std::nullopt,
           keep_minimums ? each.spec.min_bytes : 0, each.spec.max_bytes},
          each.origin);
    } else if (configured->spec.start_bytes &&
               configured->spec.start_bytes != each.spec.start_bytes) {
      wishes_[configured->identity] = configured->spec.start_bytes;  // the operator's new word
      continue;
    }
    Partition& member = members_[IndexOf(each.spec.name)];
    if (!(each.share >= 0 && each.share <= 1 + 1e-9)) continue;
    wishes_.erase(member.identity);
    member.target.bytes = each.share * static_cast<double>(memory_bytes_);
  }
}

void Table::Resize(std::string_view name, double bytes) {
  wishes_[members_[IndexOf(name)].identity] = bytes;
}

void Table::SetMemory(Bytes bytes) {
  const double scale = static_cast<double>(bytes) / static_cast<double>(memory_bytes_);
  for (Partition& member : members_) member.target.bytes *= scale;
  memory_bytes_ = bytes;
}

void Table::Settle() {
  std::vector<PartitionSpec> specs;
  for (const Partition& member : members_) {
    // A starting size binds only at the start.
    specs.emplace_back(member.spec).start_bytes.reset();
  }
  CheckPartitionSpecs(specs, memory_bytes_);

  const auto memory = static_cast<double>(memory_bytes_);
  std::vector<Share> shares;
  double assigned = freed_bytes_;
  double stayers = 0;
  double stayers_bytes = 0;
  double staying_default_bytes = 0;
  for (const Partition& member : members_) {
    assigned += member.target.bytes;
    // One that was sized to nothing still takes what no other can.
    const double weight = std::max(member.target.bytes, member.id == kDefaultPartition ? 0.0 : 1.0);
    shares.push_back({weight, static_cast<double>(member.spec.min_bytes),
                      static_cast<double>(member.spec.max_bytes)});
    if (wishes_.contains(member.identity) || member.target.bytes == 0) continue;
    ++stayers;
    stayers_bytes += member.target.bytes;
    if (member.id == kDefaultPartition) staying_default_bytes = member.target.bytes;
  }
  double usual_bytes = stayers == 0 ? 1 : stayers_bytes / stayers;
  // `default` may be small only because it has just begun to fill, often with a newcomer's keys.
  if (stayers > 1 && staying_default_bytes > 0) {
    usual_bytes = std::max(usual_bytes, (stayers_bytes - staying_default_bytes) / (stayers - 1));
  }

  double needed = 0;
  double wanted = stayers_bytes;
  for (size_t i = 0; i < members_.size(); ++i) {
    Share& share = shares[i];
    if (const auto wish = wishes_.find(members_[i].identity); wish == wishes_.end()) {
      wanted += std::max(0.0, share.least - members_[i].target.bytes);
    } else if (wish->second) {
      share.least = share.most = std::clamp(*wish->second, share.least, share.most);
      wanted += share.least;
    } else {
      share.weight = usual_bytes;
      wanted = memory;
    }
    needed += share.least;
  }
  if (needed > memory + 1) {
    throw UserError(fmt::format("with the others' minimums that takes {}, but -m is {}",
                                DescribeBytes(static_cast<Bytes>(needed)),
                                DescribeBytes(memory_bytes_)));
  }

  // Memory that the configured sizes left over stays unassigned until someone asks for it.
  const std::vector<double> parts =
      FairShares(std::min(memory, std::max(assigned, wanted)), shares);
  for (size_t i = 0; i < members_.size(); ++i) members_[i].target.bytes = parts[i];
  wishes_.clear();
  freed_bytes_ = 0;
  free_ids_.insert(free_ids_.end(), leaving_ids_.begin(), leaving_ids_.end());
  leaving_ids_.clear();
}

double Table::UnassignedBytes() const {
  auto bytes = static_cast<double>(memory_bytes_);
  for (const Partition& member : members_) bytes -= member.target.bytes;
  return std::max(bytes, 0.0);
}

double Table::MostFor(const Partition& member) const {
  Bytes bytes = memory_bytes_ + member.spec.min_bytes;
  for (const Partition& each : members_) bytes -= each.spec.min_bytes;
  return static_cast<double>(std::min(bytes, member.spec.max_bytes));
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
  for (size_t i = 0; i < members_.size(); ++i) index_by_name_[members_[i].spec.name] = i;
}

}  // namespace sherwood::partition
