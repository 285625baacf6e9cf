#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string_view>

#include "server/admin/http_message.h"
#include "server/settings/settings.h"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace sherwood::server {

struct HttpOptions {
  size_t connections = 0;
  Bytes (*body_bytes)(std::string_view path) = nullptr;
  // Sees each error response to a request whose header has arrived, whether the server or the
  // handler made it, and may rewrite it.
  std::function<void(std::string_view path, std::string_view content_type, HttpResponse&)> on_error;
};

// An HTTP/1.1 server that bounds headers, bodies, connections and time. It calls the handler on the
// one thread that runs `io`. Destroy it once that thread has stopped, and before `io`.
class HttpServer {
 public:
  // Listens at once. Throws UserError if it cannot.
  HttpServer(boost::asio::io_context& io, std::span<const ListenAddress> addresses,
             HttpOptions options, HttpHandler handler);
  ~HttpServer();

 private:
  class Port;
  std::unique_ptr<Port> port_;
};

}  // namespace sherwood::server
