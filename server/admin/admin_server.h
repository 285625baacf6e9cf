#pragma once

#include "protocol/execute/service.h"
#include "server/admin/admin.h"
#include "server/admin/http_server.h"
#include "server/admin/start_gate.h"
#include "server/dashboard/history.h"

namespace sherwood::server {

// The admin port: the dashboard, /healthz, /metrics and the JSON API. It runs on the one thread
// that runs `io`. Destroy it once that thread has stopped, and before `io`.
class AdminServer {
 public:
  // Listens at once, on each address of --admin. Throws UserError if it cannot.
  AdminServer(boost::asio::io_context& io, Admin& admin, protocol::Service& service);

  // Takes a sample for the dashboard. Call it each second, on the thread that runs `io`.
  void Tick();
  // Call once the cache is served. Until then, only the probes are answered.
  void SetReady() { gate_.Open(); }

 private:
  const controller::Controller& controller_;
  History history_{Instant::clock::now()};
  StartGate gate_;
  HttpServer http_;
};

}  // namespace sherwood::server
