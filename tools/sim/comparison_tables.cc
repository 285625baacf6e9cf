#include <fmt/core.h>

#include <algorithm>

#include "base/formatting.h"
#include "tools/sim/comparison.h"

namespace sherwood::tools {
namespace {

constexpr Table::Kind kText = Table::Kind::kText;

std::string Ratio(const ReadTally& tally, int decimals) {
  return tally.gets == 0 ? "" : fmt::format("{:.{}f}", tally.miss_ratio(), decimals);
}

std::string Change(uint64_t value, uint64_t base) {
  if (base == 0) return "";
  return fmt::format("{:+.1f}%",
                     100 * (static_cast<double>(value) / static_cast<double>(base) - 1));
}

Bytes Unsampled(const Comparison& comparison, Bytes bytes) {
  return static_cast<Bytes>(static_cast<double>(bytes) / comparison.sample_rate);
}

std::string InMib(Bytes bytes) {
  return fmt::format("{:.2f} MiB", static_cast<double>(bytes) / kMiB);
}

bool WasUsed(const PartitionResult& partition) {
  return partition.tally.gets > 0 || partition.used_bytes > 0 || partition.target_bytes > 0;
}

}  // namespace

std::string DescribeTrace(const Comparison& comparison) {
  std::string text =
      fmt::format("{} requests, of which the first {} warm the cache and are not counted.",
                  comparison.requests, comparison.warmup_requests);
  if (comparison.sample_rate < 1) {
    text += fmt::format(" The trace holds {:g}% of the keys; sizes stand for all of them.",
                        100 * comparison.sample_rate);
  }
  return text;
}

std::string RunName(const Comparison& comparison, size_t memory, size_t policy) {
  return fmt::format("{} in {}", comparison.policies[policy],
                     DescribeBytes(comparison.memories[memory]));
}

Table SummaryTable(const Comparison& comparison) {
  const std::vector<std::string>& policies = comparison.policies;
  // One pool for all keys is what memcached has, and so the natural base.
  const size_t base = (std::ranges::find(policies, "shared") - policies.begin()) % policies.size();
  std::vector<Table::Column> columns = {{"memory"}, {"policy", kText}, {"miss ratio"}, {"misses"}};
  if (policies.size() > 1) columns.push_back({"against " + policies[base]});
  Table table(columns);
  for (size_t memory = 0; memory < comparison.memories.size(); ++memory) {
    for (size_t policy = 0; policy < policies.size(); ++policy) {
      const ReadTally& tally = comparison.run(memory, policy).tally;
      const uint64_t base_misses = policy == base ? 0 : comparison.run(memory, base).tally.misses;
      table.AddRow({DescribeBytes(comparison.memories[memory]), policies[policy], Ratio(tally, 4),
                    std::to_string(tally.misses), Change(tally.misses, base_misses)});
    }
  }
  return table;
}

Table PartitionTable(const Comparison& comparison, const RunResult& run) {
  Table table({{"partition", kText}, {"gets"}, {"misses"}, {"miss ratio"}, {"used"}, {"target"}});
  for (const PartitionResult& each : run.partitions) {
    if (!WasUsed(each)) continue;
    table.AddRow({each.name, std::to_string(each.tally.gets), std::to_string(each.tally.misses),
                  Ratio(each.tally, 4), InMib(Unsampled(comparison, each.used_bytes)),
                  InMib(Unsampled(comparison, each.target_bytes))});
  }
  return table;
}

Table MatchTable(const Comparison& comparison) {
  Table table({{"miss ratio"}, {"policy", kText}, {"memory needed"}, {"against"}, {"change"}});
  for (const MemoryMatch& match : comparison.matches) {
    for (size_t policy = 0; policy < comparison.policies.size(); ++policy) {
      const std::optional<Bytes>& bytes = match.bytes[policy];
      table.AddRow({fmt::format("{:.4f}", match.miss_ratio), comparison.policies[policy],
                    bytes ? InMib(*bytes) : "out of reach", DescribeBytes(match.reference_bytes),
                    bytes ? Change(*bytes, match.reference_bytes) : ""});
    }
  }
  return table;
}

Table ResultRecords(const Comparison& comparison, bool by_partition) {
  Table table({{"memory_bytes"},
               {"policy", kText},
               {"partition", kText},
               {"gets"},
               {"misses"},
               {"miss_ratio"},
               {"used_bytes"},
               {"target_bytes"}});
  for (size_t i = 0; i < comparison.runs.size(); ++i) {
    const auto add = [&](const PartitionResult& each) {
      table.AddRow({std::to_string(comparison.memories[i / comparison.policies.size()]),
                    comparison.policies[i % comparison.policies.size()], each.name,
                    std::to_string(each.tally.gets), std::to_string(each.tally.misses),
                    Ratio(each.tally, 6), std::to_string(Unsampled(comparison, each.used_bytes)),
                    std::to_string(Unsampled(comparison, each.target_bytes))});
    };
    const RunResult& run = comparison.runs[i];
    PartitionResult whole{.tally = run.tally};
    for (const PartitionResult& each : run.partitions) {
      whole.used_bytes += each.used_bytes;
      whole.target_bytes += each.target_bytes;
    }
    add(whole);
    for (const PartitionResult& each : run.partitions) {
      if (by_partition && WasUsed(each)) add(each);
    }
  }
  return table;
}

Table TimelineRecords(const Comparison& comparison) {
  Table table({{"memory_bytes"},
               {"policy", kText},
               {"end_request"},
               {"end_seconds"},
               {"gets"},
               {"misses"},
               {"miss_ratio"}});
  for (size_t i = 0; i < comparison.runs.size(); ++i) {
    for (const Period& period : comparison.runs[i].periods) {
      table.AddRow(
          {std::to_string(comparison.memories[i / comparison.policies.size()]),
           comparison.policies[i % comparison.policies.size()], std::to_string(period.end_request),
           fmt::format("{:.6f}", period.end_time.count()), std::to_string(period.tally.gets),
           std::to_string(period.tally.misses), Ratio(period.tally, 6)});
    }
  }
  return table;
}

}  // namespace sherwood::tools
