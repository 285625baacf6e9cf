#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tools/report/html_page.h"
#include "tools/report/table.h"
#include "tools/sim/run.h"

namespace sherwood::tools {

// The memory that each policy needs for one miss ratio.
struct MemoryMatch {
  double miss_ratio = 0;
  Bytes reference_bytes = 0;                // what the sizes are compared with
  std::vector<std::optional<Bytes>> bytes;  // by policy; unset if it is out of reach
};

// Every policy at every size on one trace, and the ways to show that.
struct Comparison {
  const RunResult& run(size_t memory, size_t policy) const {
    return runs[memory * policies.size() + policy];
  }

  std::string trace_name;
  uint64_t requests = 0;
  uint64_t warmup_requests = 0;
  bool has_times = false;
  // The runs' sizes are those of the sample. What is shown is scaled back up.
  double sample_rate = 1;
  std::vector<Bytes> memories;  // rising
  std::vector<std::string> policies;
  std::vector<RunResult> runs;
  std::vector<MemoryMatch> matches;
};

// For people.
std::string DescribeTrace(const Comparison& comparison);
Table SummaryTable(const Comparison& comparison);
Table PartitionTable(const Comparison& comparison, const RunResult& run);
Table MatchTable(const Comparison& comparison);
std::string RunName(const Comparison& comparison, size_t memory, size_t policy);
HtmlPage ComparisonPage(const Comparison& comparison);

// For programs: bare numbers. A run's own row has no partition.
Table ResultRecords(const Comparison& comparison, bool by_partition);
Table TimelineRecords(const Comparison& comparison);

}  // namespace sherwood::tools
