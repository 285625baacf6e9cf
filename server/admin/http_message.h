#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace sherwood::server {

struct HttpRequest {
  // Empty if the header is missing. The name is in lower case.
  std::string_view Header(std::string_view name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
  }

  std::string method;  // a HEAD arrives as a GET
  std::string path;    // as sent, without the query
  std::string query;
  std::map<std::string, std::string, std::less<>> headers;  // repeats are joined by commas
  std::string body;
  // The entry of --admin that it came in by.
  bool on_loopback = false;    // whether that is open to this machine alone
  std::string listen_host;     // as it was given
  std::string listen_address;  // as it was bound, in numbers
};

struct HttpResponse {
  unsigned status = 200;
  std::string content_type = "application/json";
  std::string body;
  std::vector<std::pair<std::string, std::string>> headers;
  std::string cause;  // of an error. It is not sent, except as part of the body.
};

// Call it once, on any thread.
using HttpReply = std::function<void(HttpResponse)>;
using HttpHandler = std::function<void(HttpRequest, HttpReply)>;

// A response whose body is {"error": cause}.
HttpResponse ErrorResponse(unsigned status, std::string_view cause);

}  // namespace sherwood::server
