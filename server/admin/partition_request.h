#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "controller/controller.h"

namespace sherwood::server {

// What a text command or an HTTP body asks of one partition. Each call throws UserError.
class PartitionRequest {
 public:
  // Shares such as 25% are of `memory_bytes`.
  explicit PartitionRequest(Bytes memory_bytes) : memory_bytes_(memory_bytes) {}

  // The fields are prefix and pattern, which may repeat, size, min and max.
  void Set(std::string_view field, std::string_view text);

  partition::PartitionSpec ToSpec(std::string name) const;
  controller::PartitionResize ToResize() const;

 private:
  Bytes memory_bytes_;
  std::vector<std::string> prefixes_;
  std::vector<std::string> patterns_;
  controller::PartitionResize sizes_;
};

}  // namespace sherwood::server
