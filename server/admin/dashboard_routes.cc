// The dashboard's page, and the history that it draws.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "server/admin/report_fields.h"
#include "server/admin/route.h"
#include "server/dashboard/assets.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Trusted Types make the browser refuse any string that a script would turn into markup.
constexpr const char* kContentSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

HttpResponse GetAsset(const Call& call) {
  const auto asset = FindDashboardAsset(call.name.empty() ? "index.html" : call.name);
  if (!asset) return ErrorResponse(404, "the dashboard has no such file; its page is at /");
  return {200,
          std::string(asset->content_type),
          std::string(asset->text),
          {{"Content-Security-Policy", kContentSecurityPolicy}}};
}

Duration SpanAskedFor(std::string_view query) {
  constexpr std::string_view kKey = "seconds=";
  constexpr double kMaxSeconds = 86'400;
  if (query.empty()) return Duration(kMaxSeconds);
  if (!query.starts_with(kKey)) {
    throw UserError(Quoted(query) + " is not a query of this route; send one like ?seconds=60");
  }
  return Duration(ParseSeconds(query.substr(kKey.size()), 0, kMaxSeconds));
}

// NameAsText leaves only these two characters to escape.
std::string NameAsJson(std::string_view name) {
  std::string json = "\"";
  for (const char c : NameAsText(name)) {
    if (c == '"' || c == '\\') json += '\\';
    json += c;
  }
  return json + '"';
}

// Written straight from the rows: a tree of the JSON library would take a node for each number.
template <typename Row, typename Read>
std::string JsonColumn(std::string_view name, const std::vector<Row>& rows, Read read) {
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), [&](const Row& row) {
    return static_cast<double>(std::invoke(read, row));
  });
  return fmt::format(R"("{}":[{:.15g}])", name, fmt::join(values, ","));
}

std::string FigureColumns(const std::vector<HistoryFigures>& rows) {
  return fmt::format("{},{},{},{},{}",
                     JsonColumn("allocated_bytes", rows, &HistoryFigures::allocated_bytes),
                     JsonColumn("hits", rows, &HistoryFigures::hits),
                     JsonColumn("misses", rows, &HistoryFigures::misses),
                     JsonColumn("rbc", rows, &HistoryFigures::rbc),
                     JsonColumn("query_p99_ms", rows, &HistoryFigures::query_p99_ms));
}

std::string MomentColumns(const std::vector<HistoryMoment>& rows, Instant now) {
  using Moment = const HistoryMoment&;
  return fmt::format(
      "{},{},{},{},{},{}",
      JsonColumn("seconds_ago", rows, [now](Moment m) { return Duration(now - m.when).count(); }),
      JsonColumn("seconds", rows, [](Moment m) { return m.length.count(); }),
      JsonColumn("used_bytes", rows, &HistoryMoment::used_bytes),
      JsonColumn("moved_bytes", rows, &HistoryMoment::moved_bytes),
      JsonColumn("request_p99_ms", rows, &HistoryMoment::request_p99_ms),
      JsonColumn("unmatched_rbc", rows, &HistoryMoment::unmatched_rbc));
}

HttpResponse GetHistory(const Call& call) {
  const Instant now = Instant::clock::now();
  const HistoryView view = call.history.View(After(now, -SpanAskedFor(call.request.query)));
  std::vector<std::string> partitions;
  partitions.reserve(view.partitions.size());
  for (const auto& [name, figures] : view.partitions) {
    partitions.push_back(
        fmt::format(R"({{"name":{},{}}})", NameAsJson(name), FigureColumns(figures)));
  }
  const controller::RbcSource source =
      view.moments.empty() ? controller::RbcSource::kNone : view.moments.back().rbc_source;
  return {.body = fmt::format(
              R"({{"memory_bytes":{},"rbc_source":"{}",{},"partitions":[{}],"others":{{{}}}}})"
              "\n",
              call.admin.store().limit_bytes(), controller::RbcSourceName(source),
              MomentColumns(view.moments, now), fmt::join(partitions, ","),
              FigureColumns(view.others))};
}

// The page is open to all, so that it can ask for the token.
constexpr auto kDashboardRoutes = std::to_array<Route>({
    {"GET", "/", Access::kAnyone, Route::Pace::kQuick, GetAsset},
    {"GET", "/dashboard/*", Access::kAnyone, Route::Pace::kQuick, GetAsset},
    {"GET", "/v1/history", Access::kRead, Route::Pace::kQuick, GetHistory},
});

}  // namespace

std::span<const Route> DashboardRoutes() { return kDashboardRoutes; }

}  // namespace sherwood::server
