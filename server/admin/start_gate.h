#pragma once

#include <utility>
#include <vector>

#include "server/admin/http_message.h"

namespace sherwood::server {

// Stands before the admin port's routes while the server starts. Until it is opened, /healthz
// passes, /readyz gets a 503, and other requests wait, as the cache's clients do. Not thread-safe.
class StartGate {
 public:
  // Fewer than the port's limit on connections, so that a probe still gets one.
  static constexpr size_t kMaxWaiting = 32;

  explicit StartGate(HttpHandler routes) : routes_(std::move(routes)) {}

  void Handle(HttpRequest request, HttpReply reply);
  void Open();

 private:
  const HttpHandler routes_;
  std::vector<std::pair<HttpRequest, HttpReply>> waiting_;
  bool is_open_ = false;
};

}  // namespace sherwood::server
