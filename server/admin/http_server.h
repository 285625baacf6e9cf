#pragma once

#include <memory>
#include <string_view>

#include "server/admin/http_message.h"
#include "server/settings/settings.h"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace sherwood::server {

struct HttpLimits {
  size_t connections = 0;
  Bytes (*body_bytes)(std::string_view path) = nullptr;
};

// An HTTP/1.1 server that bounds headers, bodies, connections and time. It calls the handler on the
// one thread that runs `io`. Destroy it once that thread has stopped, and before `io`.
class HttpServer {
 public:
  // Listens at once. Throws UserError if it cannot.
  HttpServer(boost::asio::io_context& io, const ListenAddress& address, HttpLimits limits,
             HttpHandler handler);
  ~HttpServer();

 private:
  class Port;
  std::unique_ptr<Port> port_;
};

}  // namespace sherwood::server
