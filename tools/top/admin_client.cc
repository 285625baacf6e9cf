#include "tools/top/admin_client.h"

#include <fmt/format.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/use_future.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/core/tcp_stream.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <nlohmann/json.hpp>
#include <utility>

#include "base/user_error.h"
#include "server/settings/listen_address.h"

namespace sherwood::tools {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;

using AdminRequest = http::request<http::empty_body>;
using AdminResponse = http::response<http::string_body>;

// Throws boost::system::system_error. Only asynchronous calls can time out.
AdminResponse Exchange(const std::string& host, const std::string& port,
                       const AdminRequest& request, Duration timeout) {
  asio::io_context io;
  const auto finish = [&io](auto future) {
    io.restart();
    io.run();
    future.get();
  };
  const auto endpoints = asio::ip::tcp::resolver(io).resolve(host, port);
  boost::beast::tcp_stream stream(io);
  stream.expires_after(std::chrono::duration_cast<std::chrono::milliseconds>(timeout));
  finish(stream.async_connect(endpoints, asio::use_future));
  finish(http::async_write(stream, request, asio::use_future));
  boost::beast::flat_buffer buffer;
  AdminResponse response;
  finish(http::async_read(stream, buffer, response, asio::use_future));
  return response;
}

std::string CauseOfRefusal(const AdminResponse& response, bool sent_token) {
  if (response.result() == http::status::unauthorized) {
    return sent_token ? "the token is wrong; --token-file must hold that of --admin-token-file"
                      : "it needs the token of its --admin-token-file; give --token-file=FILE";
  }
  const auto body = nlohmann::json::parse(response.body(), nullptr, false);
  const bool has_cause = body.contains("error") && body["error"].is_string();
  return has_cause ? body["error"].get<std::string>()
                   : fmt::format("HTTP status {}", response.result_int());
}

}  // namespace

AdminClient::AdminClient(std::string_view address, std::string token, Duration timeout)
    : token_(std::move(token)), timeout_(timeout) {
  constexpr std::string_view kScheme = "http://";
  if (address.starts_with(kScheme)) {
    address.remove_prefix(kScheme.size());
    if (address.ends_with('/')) address.remove_suffix(1);
  }
  const server::ListenAddress parsed = server::ParseHostAndPort(address);
  host_ = parsed.host.empty() ? "127.0.0.1" : parsed.host;
  port_ = std::to_string(parsed.port.value_or(0));
  address_ = (host_.find(':') == std::string::npos ? host_ : "[" + host_ + "]") + ":" + port_;
}

std::string AdminClient::Get(std::string_view path) const try {
  AdminRequest request(http::verb::get, std::string(path), 11);
  request.set(http::field::host, address_);
  if (!token_.empty()) request.set(http::field::authorization, "Bearer " + token_);
  AdminResponse response = Exchange(host_, port_, request, timeout_);
  if (response.result() == http::status::ok) return std::move(response.body());
  throw UserError(
      fmt::format("{} refuses {}: {}", address_, path, CauseOfRefusal(response, !token_.empty())));
} catch (const boost::system::system_error& error) {
  throw UserError(fmt::format("cannot read from {} ({}); give the address of the server's --admin",
                              address_, error.code().message()));
}

}  // namespace sherwood::tools
