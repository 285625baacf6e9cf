#include "server/admin/exporter_metrics.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <map>
#include <span>
#include <vector>

#include "server/settings/words.h"
#include "store/stats/stat_rows.h"

namespace sherwood::server {
namespace {

// The stats that have no row in store/stats/stat_rows.h.
constexpr auto kServerMetrics = std::to_array<store::StatNames>({
    {"uptime", "uptime_seconds"},
    {"time", "time_seconds"},
    {"rusage_user", "process_user_cpu_seconds_total"},
    {"rusage_system", "process_system_cpu_seconds_total"},
    {"bytes_read", "read_bytes_total"},
    {"bytes_written", "written_bytes_total"},
    {"curr_connections", "current_connections"},
    {"maxconns", "max_connections"},
    {"total_connections", "connections_total"},
    {"rejected_connections", "connections_rejected_total"},
    {"conn_yields", "connections_yielded_total"},
    {"listen_disabled_num", "connections_listener_disabled_total"},
    {"accepting_conns", "accepting_connections"},
    {"total_malloced", "malloced_bytes"},
    {"store_too_large", "item_too_large_total"},
    {"store_no_memory", "item_no_memory_total"},
    {"lru_crawler", "lru_crawler_enabled"},
    {"lru_maintainer_thread", "lru_crawler_maintainer_thread"},
});

constexpr auto kSlabMetrics = std::to_array<store::StatNames>({
    {"tailrepairs", "items_tailrepairs_total"},
    {"chunk_size", "chunk_size_bytes"},
    {"chunks_per_page", "chunks_per_page"},
    {"total_pages", "current_pages"},
    {"total_chunks", "current_chunks"},
    {"used_chunks", "chunks_used"},
    {"free_chunks", "chunks_free"},
    {"free_chunks_end", "chunks_free_end"},
});

using Figures = std::map<std::string, double, std::less<>>;

std::optional<double> FigureOf(std::string_view text) {
  if (text == "yes" || text == "no") return text == "yes" ? 1 : 0;
  double figure = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), figure);
  return error == std::errc() ? std::optional(figure) : std::nullopt;
}

std::vector<store::StatNames> ServerMetricNames() {
  std::vector<store::StatNames> names(kServerMetrics.begin(), kServerMetrics.end());
  for (const store::StoreStatRow& row : store::kStoreStatRows) names.push_back(row.names);
  for (const store::ClassStatRow& row : store::kClassStatRows) names.push_back(row.total);
  return names;
}

std::vector<store::StatNames> SlabMetricNames() {
  std::vector<store::StatNames> names(kSlabMetrics.begin(), kSlabMetrics.end());
  for (const store::ClassStatRow& row : store::kClassStatRows) names.push_back(row.names);
  return names;
}

// The whole server's figures, or one slab class's.
struct Scope {
  void Add(std::span<const store::StatNames> renames, MetricSet& metrics) const {
    for (const auto& [stat, metric] : renames) {
      const auto found = figures.find(stat);
      if (metric.empty() || found == figures.end()) continue;
      metrics.Add(prefix + std::string(metric), fmt::format("The stat {}.", stat), found->second,
                  labels);
    }
    for (const std::string command : {"get", "delete", "incr", "decr", "cas", "touch"}) {
      AddCommands(command, "hit", command + "_hits", 0, metrics);
      AddCommands(command, "miss", command + "_misses", 0, metrics);
    }
    AddCommands("cas", "badval", "cas_badval", 0, metrics);
    AddCommands("flush", "hit", "cmd_flush", 0, metrics);
    // cmd_set counts `cas` too.
    const double cas = OrZero("cas_hits") + OrZero("cas_misses") + OrZero("cas_badval");
    AddCommands("set", "hit", "cmd_set", cas, metrics);
  }

  void AddCommands(const std::string& command, const char* status, const std::string& stat,
                   double less, MetricSet& metrics) const {
    if (!figures.contains(stat)) return;
    MetricSet::Labels all = {{"command", command}};
    all.insert(all.end(), labels.begin(), labels.end());
    all.push_back({"status", status});
    metrics.Add(prefix + "commands_total", "Commands, by their kind and outcome.",
                std::max(OrZero(stat) - less, 0.0), std::move(all));
  }

  double OrZero(std::string_view stat) const {
    const auto found = figures.find(stat);
    return found == figures.end() ? 0 : found->second;
  }

  std::string prefix;
  MetricSet::Labels labels;
  Figures figures;
};

}  // namespace

void AddExporterMetrics(protocol::Service& service, MetricSet& metrics) {
  metrics.Add("memcached_up", "1, as the server answers.", 1);
  Scope server{"memcached_"};
  std::map<std::string, Scope> slabs;
  for (const std::string_view section : {"", "settings", "slabs", "items"}) {
    for (const auto& [name, text] : service.Stats(section).value_or(protocol::StatList())) {
      if (name == "version") {
        metrics.Add("memcached_version", "The level of memcached's protocol.", 1,
                    {{"version", text}});
      }
      const std::optional<double> figure = FigureOf(text);
      // A name is FIELD, CLASS:FIELD or items:CLASS:FIELD.
      const std::vector<std::string> parts = SplitList(name, ":");
      if (!figure || parts.empty()) continue;
      Scope* scope = &server;
      if (parts.size() > 1) {
        const std::string& slab = parts[parts.size() - 2];
        scope = &slabs.try_emplace(slab, Scope{"memcached_slab_", {{"slab", slab}}}).first->second;
      }
      scope->figures.emplace(parts.back(), *figure);
    }
  }
  server.Add(ServerMetricNames(), metrics);
  const std::vector<store::StatNames> slab_names = SlabMetricNames();
  for (const auto& [id, slab] : slabs) slab.Add(slab_names, metrics);
}

}  // namespace sherwood::server
