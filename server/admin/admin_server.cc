#include "server/admin/admin_server.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "server/admin/metrics.h"
#include "server/admin/report_fields.h"
#include "server/admin/route.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr const char* kPlainText = "text/plain; charset=utf-8";

HttpResponse ListRoutes(const Call& call);

HttpResponse GetHealth(const Call& /*call*/) { return {200, kPlainText, "ok\n"}; }

HttpResponse GetMetrics(const Call& call) {
  return {200, "text/plain; version=0.0.4; charset=utf-8", ScrapeMetrics(call.admin, call.service)};
}

constexpr auto kPageRoutes = std::to_array<Route>({
    {"GET", "/v1", Access::kRead, Route::Pace::kQuick, ListRoutes},
    {"GET", "/healthz", Access::kAnyone, Route::Pace::kQuick, GetHealth},
    {"GET", "/readyz", Access::kAnyone, Route::Pace::kQuick, GetHealth},  // see StartGate
    {"GET", "/metrics", Access::kRead, Route::Pace::kQuick, GetMetrics},
});

std::vector<Route> AllRoutes() {
  std::vector<Route> routes(kPageRoutes.begin(), kPageRoutes.end());
  std::ranges::copy(DashboardRoutes(), std::back_inserter(routes));
  std::ranges::copy(ApiRoutes(), std::back_inserter(routes));
  std::ranges::copy(RbcRoutes(), std::back_inserter(routes));
  return routes;
}

HttpResponse ListRoutes(const Call& /*call*/) {
  HttpResponse response{200, kPlainText, "Sherwood's admin port. A * stands for a name.\n\n"};
  for (const Route& route : AllRoutes())
    response.body += fmt::format("{:7}{}\n", route.method, route.path);
  return response;
}

// If the path matches, the segment at the pattern's '*', or "" if there is no '*'.
std::optional<std::string> Match(std::string_view pattern, std::string_view path) {
  const std::vector<std::string> wanted = SplitList(pattern, "/");
  const std::vector<std::string> sent = SplitList(path, "/");
  if (wanted.size() != sent.size()) return std::nullopt;
  std::string name;
  for (size_t i = 0; i < wanted.size(); ++i) {
    if (wanted[i] == "*") {
      name = NameFromText(PercentDecoded(sent[i]));
    } else if (wanted[i] != sent[i]) {
      return std::nullopt;
    }
  }
  return name;
}

HttpResponse Run(const Route& route, const Call& call) try {
  return route.run(call);
} catch (const UserError& error) {
  return ErrorResponse(400, error.what());
} catch (const std::exception& error) {
  LOG(ERROR) << route.method << " " << route.path << " failed: " << error.what();
  return ErrorResponse(500, error.what());
}

void Serve(const Route& route, Call call, HttpReply reply) {
  if (auto response = CheckAccess(call.request, route.access, *call.admin.settings())) {
    return reply(std::move(*response));
  }
  if (route.pace == Route::Pace::kQuick) return reply(Run(route, call));
  JobThread& jobs = call.admin.jobs();
  // Shared, so that the job thread holds no copy of the reply once it has called it.
  const auto pending = std::make_shared<HttpReply>(std::move(reply));
  if (!jobs.Post([route, call = std::move(call), pending] { (*pending)(Run(route, call)); })) {
    (*pending)(ErrorResponse(503, "too many control commands wait; try again"));
  }
}

HttpOptions HttpOptionsFor(Admin& admin) {
  const std::shared_ptr<const Settings> settings = admin.settings();
  // Each application server and each cache of a fleet may hold a connection to the RBC server.
  return {
      .connections = settings->rbc.serve ? static_cast<size_t>(settings->max_connections) : 64,
      .body_bytes =
          [](std::string_view path) { return Match(kTracesPath, path) ? kMaxOtlpBodyBytes : kMiB; },
      .on_error =
          [&admin](std::string_view path, std::string_view type, HttpResponse& error) {
            if (!Match(kTracesPath, path)) return;
            admin.rbc().CountRefusedBatch(error.cause);
            RewriteAsOtlpError(type, error);
          }};
}

}  // namespace

void DispatchRequest(HttpRequest request, HttpReply reply, Admin& admin, protocol::Service& service,
                     const History& history) {
  std::vector<std::string_view> allowed;
  for (const Route& route : AllRoutes()) {
    std::optional<std::string> name = Match(route.path, request.path);
    if (!name) continue;
    if (route.method == request.method) {
      return Serve(route, {std::move(request), std::move(*name), admin, service, history},
                   std::move(reply));
    }
    allowed.push_back(route.method);
  }
  if (allowed.empty())
    return reply(ErrorResponse(404, "there is no such route; GET /v1 lists them"));
  const std::string methods = fmt::format("{}", fmt::join(allowed, ", "));
  HttpResponse response = ErrorResponse(405, "this route takes " + methods);
  response.headers.emplace_back("Allow", methods);
  reply(std::move(response));
}

AdminServer::AdminServer(boost::asio::io_context& io, Admin& admin, protocol::Service& service)
    : controller_(admin.controller()),
      gate_([this, &admin, &service](HttpRequest request, HttpReply reply) {
        DispatchRequest(std::move(request), std::move(reply), admin, service, history_);
      }),
      http_(io, admin.settings()->admin, HttpOptionsFor(admin),
            std::bind_front(&StartGate::Handle, &gate_)) {}

void AdminServer::Tick() {
  const Instant now = Instant::clock::now();
  if (history_.IsDue(now)) history_.Add(controller_.Report(now), now);
}

}  // namespace sherwood::server
