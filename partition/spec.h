#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/units.h"
#include "base/user_error.h"

namespace sherwood::partition {

inline constexpr std::string_view kDefaultPartitionName = "default";

// Which keys belong to a partition, and how much memory it may have.
struct PartitionSpec {
  std::string name;
  // The longest matching prefix over all partitions wins. `default` needs none.
  std::vector<std::string> prefixes;
  // Set by discovery: also takes the keys that match no prefix and have this label.
  std::string label;
  // Unset, the partition starts with an equal share of what the others leave.
  std::optional<Bytes> start_bytes;
  Bytes min_bytes = 0;
  Bytes max_bytes = kUnlimited;
  // See pattern.h. A prefix ranks like itself with a `*` after it.
  std::vector<std::string> patterns;
  // Set by discovery. They rank below every partition's prefixes and patterns.
  std::vector<std::string> discovered_patterns;
  // Set by discovery: the labels of the partition's keys, oldest first. See former_names.h.
  std::vector<std::string> former_labels;
  // Unset, --compress decides.
  std::optional<bool> compress;
  // The most that its values may take on flash. 0 keeps them off it.
  Bytes max_flash_bytes = kUnlimited;

  bool operator==(const PartitionSpec&) const = default;

  bool is_bounded() const { return min_bytes > 0 || max_bytes != kUnlimited; }
  // Whether the operator has set anything that its keys would lose in another partition.
  bool has_rules() const { return is_bounded() || compress || max_flash_bytes != kUnlimited; }
  bool TakesSameKeysAs(const PartitionSpec& other) const;
  // The keys that it takes, for people to read: patterns in printable ASCII, between spaces.
  std::string PrintablePattern() const;
  // Its name, and then its former names.
  std::vector<std::string> AllNames() const;

  // False if it has the label already.
  bool AddFormerLabel(std::string_view former_label);
  // Replaces the three fields that discovery sets.
  void CopyDiscoveries(const PartitionSpec& from);
};

// The partition's name for a label, which may hold any bytes.
std::string NameOfLabel(std::string_view label);

// A UserError that tells which spec is at fault, so that a config file can name the line.
class SpecError : public UserError {
 public:
  SpecError(size_t index, const std::string& cause) : UserError(cause), index_(index) {}
  size_t index() const { return index_; }

 private:
  size_t index_;
};

// Throws SpecError unless the partitions can exist together in `memory_bytes`.
void CheckPartitionSpecs(std::span<const PartitionSpec> specs, Bytes memory_bytes);

}  // namespace sherwood::partition
