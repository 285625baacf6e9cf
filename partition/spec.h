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

  bool operator==(const PartitionSpec&) const = default;
};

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
