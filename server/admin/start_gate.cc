#include "server/admin/start_gate.h"

namespace sherwood::server {

void StartGate::Handle(HttpRequest request, HttpReply reply) {
  if (is_open_ || request.path == "/healthz") return routes_(std::move(request), std::move(reply));
  if (request.path == "/readyz" || waiting_.size() >= kMaxWaiting) {
    return reply(ErrorResponse(503, "the server is still starting; try again"));
  }
  waiting_.emplace_back(std::move(request), std::move(reply));
}

void StartGate::Open() {
  is_open_ = true;
  for (auto& [request, reply] : std::exchange(waiting_, {})) {
    routes_(std::move(request), std::move(reply));
  }
}

}  // namespace sherwood::server
