#pragma once

#include <optional>
#include <string>
#include <vector>

#include "controller/curves/curve_report.h"
#include "controller/report.h"
#include "server/admin/compression_estimates.h"

// What the figures mean for an operator, in sentences. The dashboard and sherwood-top both show
// these, so that they agree. Names in them have been through NameAsText.

namespace sherwood::server {

// Whether the cache has missed less often than the baseline, one shared LRU of the same size.
struct Verdict {
  uint64_t misses = 0;
  uint64_t baseline_misses = 0;
  // False until there are misses and evictions: a cache with room to spare has chosen nothing.
  bool is_comparable = false;
  std::string headline;
  std::string text;
};

Verdict CompareWithBaseline(const controller::ControllerReport& report, Bytes memory_bytes);

// A partition's misses over its baseline's, less 1. Unset while the figures cannot tell.
std::optional<double> MissChange(const controller::PartitionReport& partition,
                                 const Verdict& verdict);

struct Advice {
  std::string kind;  // for programs
  std::string text;
  std::string line;  // to copy; `text` says where it goes. Empty if there is none.
};

struct AdviceInput {
  controller::ControllerReport report;
  Bytes memory_bytes = 0;
  bool discovers = false;
  bool takes_control_commands = true;
  std::vector<std::string> unmatched_backends;
  // For half, the same and twice the memory, or none. They count only if IsShortOfMemory.
  std::vector<controller::Forecast> forecasts;
  // Empty while --compress is on.
  std::vector<CompressionEstimate> compression;
};

// Whether items have been evicted for lack of memory, and not only at a partition's maximum.
bool IsShortOfMemory(const controller::ControllerReport& report, Bytes memory_bytes);

// Empty if the figures call for nothing.
std::vector<Advice> Advise(const AdviceInput& input);

}  // namespace sherwood::server
