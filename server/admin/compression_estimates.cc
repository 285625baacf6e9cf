#include "server/admin/compression_estimates.h"

#include <algorithm>
#include <functional>

#include "store/compression/sample.h"

namespace sherwood::server {

std::vector<CompressionEstimate> CompressionEstimates::For(
    const controller::ControllerReport& report, store::Store& store, Instant now) {
  constexpr size_t kMaxEstimated = 8;
  std::erase_if(by_identity_, [now](const auto& each) {
    return now - each.second.when > std::chrono::minutes(5);
  });
  std::vector<const controller::PartitionReport*> largest;
  for (const controller::PartitionReport& each : report.partitions) {
    if (!each.spec.compress && each.stats.used_bytes >= kMiB) largest.push_back(&each);
  }
  std::ranges::sort(largest, std::greater(), [](const controller::PartitionReport* each) {
    return std::pair(each->stats.used_bytes, ~each->identity);  // ties go to the oldest
  });
  largest.resize(std::min(largest.size(), kMaxEstimated));

  std::vector<CompressionEstimate> estimates;
  for (const controller::PartitionReport* each : largest) {
    const auto [known, is_new] = by_identity_.try_emplace(each->identity, Known{now});
    if (is_new) known->second.saved_share = store::EstimateSavedShare(store, each->id);
    estimates.push_back({each->spec.name, each->stats.used_bytes, known->second.saved_share});
  }
  return estimates;
}

}  // namespace sherwood::server
