#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "protocol/execute/service.h"
#include "server/admin/admin.h"
#include "server/admin/http_access.h"
#include "server/admin/http_message.h"
#include "server/dashboard/history.h"

namespace sherwood::server {

// What a route works with.
struct Call {
  HttpRequest request;
  std::string name;  // the path segment at the '*', decoded
  Admin& admin;
  protocol::Service& service;  // only for quick routes: it may be gone before a slow one runs
  const History& history;      // likewise
};

struct Route {
  enum class Pace : uint8_t { kQuick, kSlow };

  std::string_view method;
  std::string_view path;  // one segment may be '*'
  Access access;
  // A slow route runs on Admin's job thread, so that it holds up no quick one.
  Pace pace;
  // A UserError from it becomes a 400.
  HttpResponse (*run)(const Call& call);
};

// The page at /, its files and /v1/history.
std::span<const Route> DashboardRoutes();
// The JSON API, under /v1/.
std::span<const Route> ApiRoutes();
// The routes that take requests and traces, and the one that caches poll.
std::span<const Route> RbcRoutes();

inline constexpr std::string_view kTracesPath = "/v1/traces";
// OTLP wants every error as a google.rpc.Status, in the encoding of the request's Content-Type.
void RewriteAsOtlpError(std::string_view content_type, HttpResponse& error);

// Finds the request's route, checks its access and runs it. A slow route replies from Admin's job
// thread.
void DispatchRequest(HttpRequest request, HttpReply reply, Admin& admin, protocol::Service& service,
                     const History& history);

}  // namespace sherwood::server
