#include "server/admin/metrics.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <cmath>

#include "server/admin/exporter_metrics.h"
#include "server/admin/metric_set.h"
#include "server/admin/report_fields.h"
#include "store/flash/flash_tier.h"

namespace sherwood::server {
namespace {

void AddControllerMetrics(const controller::ControllerReport& report, MetricSet& metrics) {
  metrics.Add("sherwood_controller_policy_info", "The policy in force.", 1,
              {{"policy", report.policy}});
  metrics.Add("sherwood_controller_rbc_source_info", "Where the RBC in force comes from.", 1,
              {{"source", std::string(controller::RbcSourceName(report.rbc_source))}});
  for (const auto& field : ControllerFields()) {
    metrics.Add(fmt::format("sherwood_controller_{}", field.metric), field.help,
                field.MetricValue(report));
  }
  for (const auto& field : PartitionFields()) {
    const std::string name = fmt::format("sherwood_partition_{}", field.metric);
    for (const controller::PartitionReport& partition : report.partitions) {
      const double value = field.MetricValue(partition);
      if (std::isinf(value)) continue;
      metrics.Add(name, field.help, value, {{"partition", NameAsText(partition.spec.name)}});
    }
  }
}

void AddRbcSourceMetrics(const RbcSourcesReport& report, MetricSet& metrics) {
  metrics.Add("sherwood_rbc_inference_info", "Whether inference steers, and if not, why.", 1,
              {{"state", std::string(InferenceStateName(report.inference))}});
  for (const auto& field : RbcSourceFields()) {
    metrics.Add(fmt::format("sherwood_rbc_{}", field.metric), field.help,
                field.MetricValue(report));
  }
}

// Keys are not used as labels, because each new key would be a new time series.
void AddHotKeyMetrics(const GroupStats& stats, MetricSet& metrics) {
  const store::KeyRate top = stats.HottestKey();
  metrics.Add("sherwood_hottest_key_commands_per_second",
              "How often this server's clients ask for their hottest key.",
              top.reads_per_second + top.writes_per_second);
  const std::optional<group::GroupReport> report = stats.Report();
  if (!report) return;
  for (const auto& field : GroupStats::Fields()) {
    metrics.Add(fmt::format("sherwood_group_{}", field.metric), field.help,
                field.MetricValue(*report));
  }
}

void AddFlashMetrics(const store::FlashStats& stats, MetricSet& metrics) {
  for (const store::FlashStatRow& row : store::kFlashStatRows) {
    if (row.metric.empty()) continue;
    metrics.Add(std::string(row.metric), fmt::format("The stat {}.", row.stat),
                static_cast<double>(stats.*row.field));
  }
}

void AddJemallocMetrics(MetricSet& metrics) {
  // Looked up while running, because builds with a sanitizer have its allocator instead.
  using Mallctl = int (*)(const char*, void*, size_t*, void*, size_t);
  const auto mallctl = reinterpret_cast<Mallctl>(dlsym(RTLD_DEFAULT, "mallctl"));
  if (mallctl == nullptr) return;
  // jemalloc caches its statistics, and writing "epoch" refreshes them.
  uint64_t epoch = 1;
  if (mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch) != 0) return;
  for (const char* figure : {"allocated", "active", "metadata", "resident", "mapped", "retained"}) {
    size_t bytes = 0;
    size_t size = sizeof bytes;
    if (mallctl(fmt::format("stats.{}", figure).c_str(), &bytes, &size, nullptr, 0) != 0) continue;
    metrics.Add(fmt::format("sherwood_jemalloc_{}_bytes", figure),
                fmt::format("jemalloc's stats.{}, which leaves out item memory.", figure),
                static_cast<double>(bytes));
  }
}

}  // namespace

std::string ScrapeMetrics(const Admin& admin, protocol::Service& service) {
  MetricSet metrics;
  metrics.Add("sherwood_build_info", "Sherwood's own version.", 1, {{"version", SHERWOOD_VERSION}});
  metrics.Add("sherwood_config_last_reload_successful", "0 if the last SIGHUP was refused.",
              admin.last_reload_succeeded() ? 1 : 0);
  AddControllerMetrics(admin.controller().Report(Instant::clock::now()), metrics);
  AddRbcSourceMetrics(admin.rbc().Report(), metrics);
  AddHotKeyMetrics(admin.group_stats(service.hot_keys()), metrics);
  if (service.flash() != nullptr) AddFlashMetrics(service.flash()->Stats(), metrics);
  metrics.Add("sherwood_dictionary_bytes", "What the compression dictionaries take of -m.",
              static_cast<double>(admin.store().dictionary_bytes()));
  AddJemallocMetrics(metrics);
  AddExporterMetrics(service, metrics);
  return std::move(metrics).Serialize();
}

}  // namespace sherwood::server
