#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "controller/controller.h"

namespace sherwood {

// What a text command or an HTTP body asks of one partition. Each call throws Refusal.
class PartitionRequest {
 public:
  // Shares such as 25% are of `memory_bytes`.
  explicit PartitionRequest(Bytes memory_bytes) : memory_bytes_(memory_bytes) {}

  // The fields are prefix, which may repeat, size, min and max.
  void Set(std::string_view field, std::string_view text);

  PartitionSpec ToSpec(std::string name) const;
  PartitionResize ToResize() const;

 private:
  Bytes memory_bytes_;
  std::vector<std::string> prefixes_;
  PartitionResize sizes_;
};

}  // namespace sherwood
