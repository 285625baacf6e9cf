#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "partition/router.h"
#include "partition/spec.h"

namespace sherwood::partition {

enum class PartitionOrigin : uint8_t { kConfigured, kDiscovered, kCommand };

struct Partition {
  PartitionSpec spec;
  PartitionOrigin origin = PartitionOrigin::kConfigured;
  PartitionId id = kDefaultPartition;
  uint64_t identity = 0;  // unlike the id, never used again
  double target_bytes = 0;
};

// What a warm restart keeps of a partition. It holds nothing that depends on the memory layout.
struct SavedPartition {
  using Origin = PartitionOrigin;
  PartitionSpec spec;
  Origin origin = Origin::kConfigured;
  double share = 0;  // of the cache
};

// The partitions and their targets, which never add up to more than the cache. Bookkeeping only:
// it knows nothing of the store. A copy is independent, so a change is tried on one and then kept.
class Table {
 public:
  // Starts with `default` alone, holding nothing.
  Table(Bytes memory_bytes, char delimiter);

  // `default` is the first.
  std::vector<Partition>& partitions() { return partitions_; }
  const std::vector<Partition>& partitions() const { return partitions_; }
  Bytes memory_bytes() const { return memory_bytes_; }
  char delimiter() const { return delimiter_; }
  const Partition* Find(std::string_view name) const;
  // Also takes a former name that stands for one partition. Throws UserError for any other.
  size_t IndexOf(std::string_view name) const;
  // Throws UserError unless this is a partition's name, or a former name.
  void CheckName(std::string_view name) const;
  // Whether the operator gave only its name, so it also takes what is discovered by that name.
  bool GoesByName(const PartitionSpec& spec) const;
  std::shared_ptr<const Router> MakeRouter() const;

  // Changes take effect with Normalize. A partition that exists already keeps its items and its
  // size, unless the spec names another size, and what was discovered for it, if it goes by name.
  void Put(PartitionSpec spec, PartitionOrigin origin);
  void Remove(std::string_view name);
  void RemoveIf(const std::function<bool(const Partition&)>& removes);
  // Takes up saved partitions and sizes, where they do not contradict the configured ones.
  void Restore(std::span<const SavedPartition> saved, size_t max_discovered, bool keep_minimums);
  void Resize(std::string_view name, double bytes);
  void SetMemory(Bytes bytes);
  // Throws UserError if the partitions do not fit together. Otherwise gives the sizes that were
  // asked for, and newcomers an equal share, and scales the others to what is left.
  void Normalize();

  double UnassignedBytes() const;
  // What its maximum and the others' minimums leave it.
  double MaxBytesFor(const Partition& partition) const;

 private:
  std::vector<size_t> IndicesByFormerName(std::string_view name) const;
  PartitionId TakeId();
  void Reindex();

  Bytes memory_bytes_;
  char delimiter_;
  std::vector<Partition> partitions_;
  std::unordered_map<std::string, size_t> index_by_name_;
  uint64_t next_identity_ = 1;
  size_t next_id_ = 1;
  std::vector<PartitionId> free_ids_;

  // The changes that wait for Normalize. Sizes are by identity, and an unset one is an equal share.
  std::unordered_map<uint64_t, std::optional<double>> requested_sizes_;
  std::vector<PartitionId> leaving_ids_;
  double freed_bytes_ = 0;
};

}  // namespace sherwood::partition
