#include "tools/group_sim/costs.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::tools {

std::span<const GroupCostField> GroupCostFields() {
  static constexpr auto kFields = std::to_array<GroupCostField>({
      {"operation-ns", &GroupCosts::operation_ns, 1, 1e6,
       "A core's time to find or change an item"},
      {"sharing-ns", &GroupCosts::sharing_ns, 0, 1e6, "More, where cores share the item"},
      {"message-ns", &GroupCosts::message_ns, 0, 1e6, "A core's time to send or to receive"},
      {"latency-ns", &GroupCosts::latency_ns, 0, 1e8, "From one NIC to another"},
      {"header-bytes", &GroupCosts::header_bytes, 0, 1e4, "Of each message, on the wire"},
      {"key-bytes", &GroupCosts::key_bytes, 1, 250, "Of each key"},
      {"value-bytes", &GroupCosts::value_bytes, 0, 1e7, "Of each value"},
      {"timestamp-bytes", &GroupCosts::timestamp_bytes, 0, 100, "Of a write's timestamp"},
      {"items-per-remote-read", &GroupCosts::items_per_remote_read, 0, 1000,
       "Fetched by CREW's one-sided read; 0 if there is none"},
      {"client-messages", &GroupCosts::client_messages, 0, 1,
       "The share of a message that a client's request or reply costs"},
      {"memory-gbytes", &GroupCosts::memory_gbytes, 0.001, 1e6, "A server's memory, in GB/s"},
  });
  return kFields;
}

void SetGroupCost(GroupCosts& costs, std::string_view assignment) {
  const size_t equals = assignment.find('=');
  const std::span<const GroupCostField> fields = GroupCostFields();
  const auto field =
      std::ranges::find(fields, server::Trim(assignment.substr(0, equals)), &GroupCostField::name);
  if (equals == std::string_view::npos || field == fields.end()) {
    throw UserError(
        fmt::format("{} is not COST=NUM; --help lists the costs", server::Quoted(assignment)));
  }
  try {
    costs.*field->cost = server::ParseNumber(assignment.substr(equals + 1), field->min, field->max);
  } catch (const UserError& error) {
    throw UserError(fmt::format("{}: {}", field->name, error.what()));
  }
}

}  // namespace sherwood::tools
