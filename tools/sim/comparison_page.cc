#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/formatting.h"
#include "tools/sim/comparison.h"

namespace sherwood::tools {
namespace {

Chart MissRatioAgainstMemory(const Comparison& comparison) {
  Chart chart{.title = "Miss ratio against memory",
              .x_label = "memory (MiB)",
              .y_label = "miss ratio",
              .style = Chart::Style::kPoints};
  for (const Bytes bytes : comparison.memories)
    chart.x.push_back(static_cast<double>(bytes) / kMiB);
  for (size_t policy = 0; policy < comparison.policies.size(); ++policy) {
    Chart::Series& series = chart.series.emplace_back(Chart::Series{comparison.policies[policy]});
    for (size_t memory = 0; memory < comparison.memories.size(); ++memory) {
      series.values.push_back(comparison.run(memory, policy).tally.miss_ratio());
    }
  }
  return chart;
}

// All runs have the same periods. Without times in the trace, requests are the better clock.
Chart ChartOverTime(const Comparison& comparison, std::string title, std::string y_label) {
  Chart chart{.title = std::move(title),
              .x_label = comparison.has_times ? "time (s)" : "requests (millions)",
              .y_label = std::move(y_label)};
  for (const Period& period : comparison.runs.front().periods) {
    chart.x.push_back(comparison.has_times ? period.end_time.count()
                                           : static_cast<double>(period.end_request) / 1e6);
    if (period.end_request <= comparison.warmup_requests) chart.shaded_until = chart.x.back();
  }
  return chart;
}

Chart MissRatioOverTime(const Comparison& comparison, size_t memory) {
  Chart chart = ChartOverTime(
      comparison, "Miss ratio in " + DescribeBytes(comparison.memories[memory]), "miss ratio");
  for (size_t policy = 0; policy < comparison.policies.size(); ++policy) {
    Chart::Series& series = chart.series.emplace_back(Chart::Series{comparison.policies[policy]});
    for (const Period& period : comparison.run(memory, policy).periods) {
      series.values.push_back(period.tally.gets == 0 ? NAN : period.tally.miss_ratio());
    }
  }
  return chart;
}

// The partitions that held the most over the run, by name, so that each tends to keep its colour
// from chart to chart.
std::vector<const PartitionResult*> LargestPartitions(const RunResult& run, size_t count) {
  const auto held = [](const PartitionResult* each) {
    return std::reduce(each->used_bytes_over_time.begin(), each->used_bytes_over_time.end());
  };
  std::vector<const PartitionResult*> largest;
  for (const PartitionResult& each : run.partitions) {
    if (held(&each) > 0) largest.push_back(&each);
  }
  std::ranges::sort(largest, std::greater(), held);
  largest.resize(std::min(largest.size(), count));
  std::ranges::sort(largest, {}, &PartitionResult::name);
  return largest;
}

Chart SizesOverTime(const Comparison& comparison, const RunResult& run) {
  constexpr size_t kMaxNamed = 10;
  Chart chart = ChartOverTime(comparison, "Memory in use by each partition", "MiB");
  chart.style = Chart::Style::kStacked;
  const auto add = [&](std::string name, const std::vector<Bytes>& sizes) {
    Chart::Series& series = chart.series.emplace_back(Chart::Series{std::move(name)});
    for (const Bytes bytes : sizes) {
      series.values.push_back(static_cast<double>(bytes) / comparison.sample_rate / kMiB);
    }
  };
  std::vector<Bytes> others;
  for (const Period& period : run.periods) others.push_back(period.used_bytes);
  for (const PartitionResult* each : LargestPartitions(run, kMaxNamed)) {
    add(each->name, each->used_bytes_over_time);
    std::ranges::transform(others, each->used_bytes_over_time, others.begin(), std::minus());
  }
  if (std::ranges::max(others) > 0) add("all others", others);
  return chart;
}

}  // namespace

HtmlPage ComparisonPage(const Comparison& comparison) {
  HtmlPage page("Sherwood on " + comparison.trace_name);
  page.AddParagraph(DescribeTrace(comparison));
  if (comparison.memories.size() > 1) page.AddChart(MissRatioAgainstMemory(comparison));
  page.AddTable(SummaryTable(comparison));
  if (!comparison.matches.empty()) {
    page.AddHeading("Memory for the same miss ratio");
    page.AddTable(MatchTable(comparison));
  }

  page.AddHeading("Over time");
  page.AddParagraph("The warm-up is shaded. Drag to zoom, and click a name to hide its line.");
  for (size_t memory = 0; memory < comparison.memories.size(); ++memory) {
    page.AddChart(MissRatioOverTime(comparison, memory));
  }

  page.AddHeading("Partitions");
  const RunResult& best = *std::ranges::min_element(
      comparison.runs, {}, [](const RunResult& run) { return run.tally.misses; });
  for (size_t memory = 0; memory < comparison.memories.size(); ++memory) {
    for (size_t policy = 0; policy < comparison.policies.size(); ++policy) {
      const RunResult& run = comparison.run(memory, policy);
      page.BeginFold(RunName(comparison, memory, policy), &run == &best);
      page.AddChart(SizesOverTime(comparison, run));
      page.AddTable(PartitionTable(comparison, run));
      page.EndFold();
    }
  }
  return page;
}

}  // namespace sherwood::tools
