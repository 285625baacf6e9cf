#pragma once

#include <span>
#include <string_view>

namespace sherwood::tools {

// What each action costs in a simulated group. The thesis gives only the memory's bandwidth and the
// timestamp's size; docs/internals/group-simulation.md has the reasons for the rest.
struct GroupCosts {
  static GroupCosts Tcp() {
    return {.message_ns = 2000,
            .latency_ns = 15'000,
            .header_bytes = 90,
            .items_per_remote_read = 0,
            .client_messages = 1};
  }

  // The defaults are for RDMA.
  double operation_ns = 100;
  double sharing_ns = 20;
  double message_ns = 50;
  double latency_ns = 1000;
  double header_bytes = 82;
  double key_bytes = 16;
  double value_bytes = 100;
  double timestamp_bytes = 5;
  double items_per_remote_read = 8;
  double client_messages = 0;
  double memory_gbytes = 35;
};

struct GroupCostField {
  std::string_view name;
  double GroupCosts::*cost;
  double min;
  double max;
  std::string_view meaning;
};

std::span<const GroupCostField> GroupCostFields();

// Applies NAME=VALUE. Throws UserError.
void SetGroupCost(GroupCosts& costs, std::string_view assignment);

}  // namespace sherwood::tools
