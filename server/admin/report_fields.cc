#include "server/admin/report_fields.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>

namespace sherwood::server {
namespace {

using Partition = const controller::PartitionReport&;
using Whole = const controller::ControllerReport&;
using Sources = const RbcSourcesReport&;

double LimitOf(Bytes bytes) {
  return bytes == kUnlimited ? std::numeric_limits<double>::infinity() : static_cast<double>(bytes);
}

double CompressionRatioOf(const store::EncodedStats& stats) {
  if (stats.compressed_bytes == 0) return 1;
  return std::round(100 * static_cast<double>(stats.uncompressed_bytes) /
                    static_cast<double>(stats.compressed_bytes)) /
         100;
}

constexpr auto kPartitionFields = std::to_array<ReportField<controller::PartitionReport>>({
    {"target_bytes", "target_bytes", "The memory that the policy wants the partition to have.",
     [](Partition p) -> double { return p.target_bytes; }},
    {"allocated_bytes", "allocated_bytes", "Its target, plus what it borrows, less what it lends.",
     [](Partition p) -> double { return p.allocated_bytes; }},
    {"used_bytes", "used_bytes", "The memory that its items take.",
     [](Partition p) -> double { return p.stats.used_bytes; }},
    {"min_bytes", "min_bytes", "The least that its target may be.",
     [](Partition p) -> double { return p.spec.min_bytes; }},
    {"max_bytes", "max_bytes", "The most memory that it may have, if it has a maximum.",
     [](Partition p) { return LimitOf(p.spec.max_bytes); }},
    {"curr_items", "items", "The items that it holds, in memory and on flash.",
     [](Partition p) -> double { return p.stats.items + p.stats.encoded.flash_items; }},
    {"get_hits", "hits_total", "Reads that found their key.",
     [](Partition p) -> double { return p.stats.hits; }},
    {"get_misses", "misses_total", "Reads that did not find their key.",
     [](Partition p) -> double { return p.stats.misses; }},
    {"baseline_misses", "baseline_misses_total",
     "Reads that one shared LRU of the same size would have missed; an estimate.",
     [](Partition p) -> double { return p.baseline_misses; }},
    {"stores", "stores_total", "Items stored.",
     [](Partition p) -> double { return p.stats.stores; }},
    {"evictions", "evictions_total", "Live items dropped to make room.",
     [](Partition p) -> double { return p.stats.evictions; }},
    {"expiries", "expiries_total", "Items removed because their time was up.",
     [](Partition p) -> double { return p.stats.expiries; }},
    {"unread_lifetime_seconds", "unread_lifetime_seconds",
     "How long an item that nobody reads lasts before it is evicted, if any has been.",
     [](Partition p) {
       return p.stats.unread_evictions == 0 ? std::numeric_limits<double>::infinity()
                                            : std::round(p.stats.unread_seconds * 10) / 10;
     }},
    {"shadow_hits", "shadow_hits_total", "Misses that more memory would have saved, from a sample.",
     [](Partition p) -> double { return p.stats.shadow_hits; }},
    {"rbc", "rbc", "Its request blocking count, or 0 once that has expired.",
     [](Partition p) { return p.rbc; }},
    {"query_p99_ms", "query_p99_seconds", "The P99 latency of its backend, or 0 if unknown.",
     [](Partition p) { return p.query_p99_ms; }},
    {"query_mean_ms", "query_mean_seconds", "The mean latency of its backend, or 0 if unknown.",
     [](Partition p) { return p.query_mean_ms; }},
    {"flash_items", "flash_items", "Its items whose values are on flash.",
     [](Partition p) -> double { return p.stats.encoded.flash_items; }},
    {"flash_bytes", "flash_bytes", "The size of its values on flash.",
     [](Partition p) -> double { return p.stats.encoded.flash_bytes; }},
    {"flash_max_bytes", "flash_max_bytes",
     "The most that it may have on flash, if that is limited.",
     [](Partition p) { return LimitOf(p.spec.max_flash_bytes); }},
    {"flash_hits", "flash_hits_total", "Values that were read from flash.",
     [](Partition p) -> double { return p.stats.encoded.flash_hits; }},
    {"flash_writes", "flash_writes_total", "Values that were written to flash.",
     [](Partition p) -> double { return p.stats.encoded.flash_writes; }},
    {"flash_written_bytes", "flash_written_bytes_total", "The bytes of those writes.",
     [](Partition p) -> double { return p.stats.encoded.flash_written_bytes; }},
    {"flash_evictions", "flash_evictions_total", "Live values that flash dropped or lost.",
     [](Partition p) -> double { return p.stats.encoded.flash_evictions; }},
    {"compressed_items", "compressed_items", "Its items that are compressed.",
     [](Partition p) -> double { return p.stats.encoded.compressed_items; }},
    {"compression_ratio", "compression_ratio",
     "The size of its compressed values as they were sent, over their size now; 1 if it has none.",
     [](Partition p) { return CompressionRatioOf(p.stats.encoded); }},
    {"expansions", "expansions_total", "Lookups that had to expand their value.",
     [](Partition p) -> double { return p.stats.encoded.expansions; }},
    {"discovered", "discovered", "1 if discovery made the partition.",
     [](Partition p) -> double { return p.discovered ? 1 : 0; }},
});

constexpr auto kControllerFields = std::to_array<ReportField<controller::ControllerReport>>({
    {"paused", "paused", "1 while the controller is paused.",
     [](Whole c) -> double { return c.paused ? 1 : 0; }},
    {"rounds", "rounds_total", "Rounds that the policy has run.",
     [](Whole c) -> double { return c.rounds; }},
    {"moved_bytes", "moved_bytes_total", "Memory that the policy moved between partitions.",
     [](Whole c) -> double { return c.moved_bytes; }},
    {"matching_memory_bytes", "matching_memory_bytes",
     "What one shared LRU would need to miss as seldom lately; an estimate.",
     [](Whole c) -> double { return c.matching_memory_bytes; }},
    {"partitions", "partitions", "Partitions, with the default one.",
     [](Whole c) -> double { return c.partitions.size(); }},
    {"request_p99_ms", "request_p99_seconds",
     "The P99 latency of requests, or of their wait for backends if inferred; 0 if unknown.",
     [](Whole c) { return c.request_p99_ms; }},
    {"window_requests", "window_requests", "The requests that the P99 rests on.",
     [](Whole c) -> double { return c.window_requests; }},
    {"pushed_requests", "pushed_requests_total", "Requests pushed, or joined from spans.",
     [](Whole c) -> double { return c.pushed_requests; }},
    {"unmatched_rbc", "unmatched_rbc", "The RBC of backends that no partition is named after.",
     [](Whole c) { return c.unmatched_rbc; }},
});

constexpr auto kRbcSourceFields = std::to_array<ReportField<RbcSourcesReport>>({
    {"inference_requested", "inference_requested",
     "1 if --infer-rbc asks for inference; 0 if it is on by default, or off.",
     [](Sources s) -> double { return s.inference_requested ? 1 : 0; }},
    {"sample_stride", "sample_stride", "Inference samples one request in this many.",
     [](Sources s) -> double { return s.sample_stride; }},
    {"sampled_requests", "sampled_requests_total", "Requests that inference has sampled.",
     [](Sources s) -> double { return s.sampled_requests; }},
    {"filled_misses", "filled_misses_total", "Sampled misses whose key was then stored.",
     [](Sources s) -> double { return s.filled_misses; }},
    {"unfilled_misses", "unfilled_misses_total", "Sampled misses whose key was not stored in time.",
     [](Sources s) -> double { return s.unfilled_misses; }},
    {"polled_misses", "polled_misses_total", "Sampled misses left out, as their key is polled.",
     [](Sources s) -> double { return s.polled_misses; }},
    {"spans", "spans_total", "Spans received over OTLP.",
     [](Sources s) -> double { return s.spans; }},
    {"rejected_spans", "rejected_spans_total", "Spans with a bad id, time or name.",
     [](Sources s) -> double { return s.rejected_spans; }},
    {"waiting_traces", "waiting_traces", "Traces that wait for more spans.",
     [](Sources s) -> double { return s.waiting_traces; }},
    {"joined_traces", "joined_traces_total", "Traces that became requests.",
     [](Sources s) -> double { return s.traces.joined; }},
    {"orphaned_traces", "orphaned_traces_total", "Traces whose request's span never came.",
     [](Sources s) -> double { return s.traces.orphaned; }},
    {"cut_short_traces", "cut_short_traces_total", "Traces ended early, for lack of memory.",
     [](Sources s) -> double { return s.traces.cut_short; }},
    {"refused_traces", "refused_traces_total", "Joined traces dropped for too many backends.",
     [](Sources s) -> double { return s.refused_traces; }},
    {"refused_batches", "refused_batches_total", "OTLP requests answered with an error.",
     [](Sources s) -> double { return s.refused_batches; }},
    {"fleet_connected", "fleet_connected", "1 if the last poll of the RBC server succeeded.",
     [](Sources s) -> double { return s.fleet_connected ? 1 : 0; }},
    {"fleet_polls", "fleet_polls_total", "Polls of the RBC server.",
     [](Sources s) -> double { return s.fleet_polls; }},
    {"fleet_failures", "fleet_failures_total", "Polls that failed.",
     [](Sources s) -> double { return s.fleet_failures; }},
});

// Readers of `stats` expect plain numbers, and memcached writes 0 for no limit.
std::string StatText(double value) { return fmt::format("{}", std::isinf(value) ? 0 : value); }

}  // namespace

std::span<const ReportField<controller::PartitionReport>> PartitionFields() {
  return kPartitionFields;
}
std::span<const ReportField<controller::ControllerReport>> ControllerFields() {
  return kControllerFields;
}
std::span<const ReportField<RbcSourcesReport>> RbcSourceFields() { return kRbcSourceFields; }

protocol::StatList PartitionStatList(const controller::ControllerReport& report) {
  protocol::StatList stats;
  for (const controller::PartitionReport& partition : report.partitions) {
    for (const auto& field : kPartitionFields) {
      stats.emplace_back(fmt::format("{}:{}", partition.spec.name, field.name),
                         StatText(field.read(partition)));
    }
  }
  return stats;
}

protocol::StatList ControllerStatList(const controller::ControllerReport& report) {
  protocol::StatList stats = {{"policy", report.policy}};
  for (const auto& field : kControllerFields)
    stats.emplace_back(field.name, StatText(field.read(report)));
  stats.emplace_back("rbc_source", controller::RbcSourceName(report.rbc_source));
  return stats;
}

protocol::StatList RbcSourceStatList(const RbcSourcesReport& report) {
  protocol::StatList stats = {{"inference", std::string(InferenceStateName(report.inference))}};
  for (const auto& field : kRbcSourceFields) {
    stats.emplace_back(field.name, StatText(field.read(report)));
  }
  for (size_t i = 0; i < report.unmatched_backends.size(); ++i) {
    stats.emplace_back(fmt::format("unmatched_backend:{}", i + 1),
                       NameAsText(report.unmatched_backends[i]));
  }
  return stats;
}

}  // namespace sherwood::server
