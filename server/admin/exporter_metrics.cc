#include "server/admin/exporter_metrics.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <map>
#include <span>

#include "server/settings/words.h"

namespace sherwood {
namespace {

struct Rename {
  std::string_view stat;
  std::string_view metric;
};

constexpr auto kServerMetrics = std::to_array<Rename>({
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
    {"bytes", "current_bytes"},
    {"limit_maxbytes", "limit_bytes"},
    {"total_malloced", "malloced_bytes"},
    {"curr_items", "current_items"},
    {"total_items", "items_total"},
    {"evictions", "items_evicted_total"},
    {"reclaimed", "items_reclaimed_total"},
    {"store_too_large", "item_too_large_total"},
    {"store_no_memory", "item_no_memory_total"},
    {"direct_reclaims", "direct_reclaims_total"},
    {"lru_crawler", "lru_crawler_enabled"},
    {"lru_maintainer_thread", "lru_crawler_maintainer_thread"},
    {"lru_crawler_starts", "lru_crawler_starts_total"},
    {"crawler_reclaimed", "lru_crawler_reclaimed_total"},
    {"crawler_items_checked", "lru_crawler_items_checked_total"},
});

constexpr auto kSlabMetrics = std::to_array<Rename>({
    {"number", "current_items"},
    {"age", "items_age_seconds"},
    {"crawler_reclaimed", "items_crawler_reclaimed_total"},
    {"evicted", "items_evicted_total"},
    {"evicted_nonzero", "items_evicted_nonzero_total"},
    {"evicted_time", "items_evicted_time_seconds"},
    {"evicted_unfetched", "items_evicted_unfetched_total"},
    {"expired_unfetched", "items_expired_unfetched_total"},
    {"outofmemory", "items_outofmemory_total"},
    {"reclaimed", "items_reclaimed_total"},
    {"tailrepairs", "items_tailrepairs_total"},
    {"mem_requested", "mem_requested_bytes"},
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

// The whole server's figures, or one slab class's.
struct Scope {
  void Add(std::span<const Rename> renames, MetricSet& metrics) const {
    for (const auto& [stat, metric] : renames) {
      const auto found = figures.find(stat);
      if (found == figures.end()) continue;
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

void AddExporterMetrics(Service& service, MetricSet& metrics) {
  metrics.Add("memcached_up", "1, as the server answers.", 1);
  Scope server{"memcached_"};
  std::map<std::string, Scope> slabs;
  for (const std::string_view group : {"", "settings", "slabs", "items"}) {
    for (const auto& [name, text] : service.Stats(group).value_or(StatList())) {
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
  server.Add(kServerMetrics, metrics);
  for (const auto& [id, slab] : slabs) slab.Add(kSlabMetrics, metrics);
}

}  // namespace sherwood
