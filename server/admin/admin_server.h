#pragma once

#include "protocol/service.h"
#include "server/admin/admin.h"
#include "server/admin/http_server.h"

namespace sherwood {

// The admin port: /healthz, /metrics and the JSON API. It runs on the one thread that runs `io`.
// Destroy it once that thread has stopped, and before `io`.
class AdminServer {
 public:
  // Listens at once. Throws Refusal if it cannot.
  AdminServer(boost::asio::io_context& io, const ListenAddress& address, Admin& admin,
              Service& service);

 private:
  HttpServer http_;
};

}  // namespace sherwood
