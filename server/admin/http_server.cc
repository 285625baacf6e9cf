// Few files include Beast, which is slow to compile.

#include "server/admin/http_server.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <list>
#include <optional>
#include <utility>
#include <vector>

#include "base/formatting.h"
#include "base/user_error.h"
#include "server/net/buffer_budget.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using Tcp = asio::ip::tcp;
using SteadyClock = std::chrono::steady_clock;

constexpr size_t kMaxHeaderBytes = 16 * kKiB;
// The limit on the total size of bodies that are arriving or await their response.
constexpr Bytes kMaxHeldBodyBytes = 32 * kMiB;
// For a whole request to arrive, and for a whole response to be taken.
constexpr std::chrono::seconds kTransferTime{10};
constexpr std::chrono::seconds kLingerTime{2};

std::string HeadOf(const HttpResponse& response, bool keep_alive) {
  std::string head = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: {}\r\n"
      "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n",
      response.status, std::string(http::obsolete_reason(http::int_to_status(response.status))),
      response.content_type, response.body.size(), keep_alive ? "keep-alive" : "close");
  for (const auto& [name, value] : response.headers) head += fmt::format("{}: {}\r\n", name, value);
  return head + "\r\n";
}

HttpRequest Translate(http::request<http::string_body> message) {
  HttpRequest request;
  request.method = message.method() == http::verb::head ? "GET" : message.method_string();
  const std::string target = message.target();
  const size_t mark = target.find('?');
  request.path = target.substr(0, mark);
  if (mark != std::string::npos) request.query = target.substr(mark + 1);
  for (const auto& field : message) {
    std::string& value = request.headers[Lowercase(field.name_string())];
    value += (value.empty() ? "" : ",") + std::string(field.value());
  }
  request.body = std::move(message.body());
  return request;
}

// Kept alive by whichever of its operations is under way.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Tcp::socket socket, const HttpOptions& options, HttpHandler handler,
             std::shared_ptr<BufferBudget> bodies)
      : socket_(std::move(socket)),
        deadline_(socket_.get_executor()),
        options_(options),
        handler_(std::move(handler)),
        bodies_(std::move(bodies)) {}

  void ReadRequest() {
    parser_.emplace();
    path_.clear();
    parser_->header_limit(kMaxHeaderBytes);
    parser_->body_limit(kUnlimited);  // until the header tells the path
    reading_ = true;
    AwaitClient(kTransferTime);
    ReadSome();
  }

  // When we began to wait for the client, or time_point::max() while its request is being handled.
  SteadyClock::time_point waiting_since() const { return waiting_since_; }

  // Closes at once. A client in mid-request is told why, if its socket takes that without a wait.
  void Drop(unsigned status, std::string_view cause) {
    if (reading_ && (!parser_ || parser_->got_some())) {
      HttpResponse response = ErrorResponse(status, cause);
      ReportError(response);
      SendNow(HeadOf(response, false) + response.body);
    }
    error_code ignored;
    std::ignore = socket_.close(ignored);
  }

 private:
  void AwaitClient(std::chrono::seconds limit) {
    waiting_since_ = SteadyClock::now();
    deadline_.expires_after(limit);
    deadline_.async_wait([weak = weak_from_this()](error_code) {
      const auto self = weak.lock();
      if (!self || self->deadline_.expiry() > SteadyClock::now()) return;
      self->Drop(408, fmt::format("the request took over {} s to arrive", kTransferTime.count()));
    });
  }

  // At most once for each request.
  void ReportError(HttpResponse& response) {
    if (response.status < 400 || path_.empty()) return;
    options_.on_error(std::exchange(path_, {}), content_type_, response);
  }

  void SendNow(std::string_view bytes) {
    std::ignore =
        send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  }

  void ReadSome() {
    const bool had_header = parser_->is_header_done();
    http::async_read_some(
        socket_, input_, *parser_,
        [self = shared_from_this(), had_header](error_code error, size_t) {
          if (error) return self->RefuseMalformed(error);
          if (!had_header && !self->LimitBody()) {
            return self->RefuseMalformed(http::error::body_limit);
          }
          if (!self->ChargeBody()) return self->RefuseBusy();
          if (self->parser_->is_done()) return self->Handle();
          if (!had_header &&
              Lowercase(self->parser_->get()[http::field::expect]) == "100-continue") {
            self->SendNow("HTTP/1.1 100 Continue\r\n\r\n");
          }
          self->ReadSome();
        });
  }

  // False if the header announces too much. The parser is not eager, so it has no body yet.
  bool LimitBody() {
    const std::string_view target = parser_->get().target();
    path_ = target.substr(0, target.find('?'));
    content_type_ = parser_->get()[http::field::content_type];
    max_body_bytes_ = options_.body_bytes(path_);
    // Beast reads only as much at once as the buffer already has room for.
    if (max_body_bytes_ > kMiB) input_.reserve(input_.max_size());
    parser_->body_limit(max_body_bytes_);
    return parser_->content_length().value_or(0) <= max_body_bytes_;
  }

  // False if the bodies of all connections take too much. A small one is always let through.
  bool ChargeBody() {
    body_charge_ = BufferBudget::Charge(*bodies_, parser_->get().body().size());
    return body_charge_.bytes() == 0 || !bodies_->spent();
  }

  void RefuseBusy() {
    keep_alive_ = head_only_ = false;
    Write(ErrorResponse(503, fmt::format("over {} of bodies are under way; try again",
                                         DescribeBytes(kMaxHeldBodyBytes))));
  }

  void RefuseMalformed(error_code error) {
    if (error == http::error::end_of_stream || !socket_.is_open()) return;
    keep_alive_ = head_only_ = false;
    if (error == http::error::body_limit) {
      Write(ErrorResponse(
          413, fmt::format("the body is over {}; send less", DescribeBytes(max_body_bytes_))));
    } else if (error == http::error::header_limit || error == http::error::buffer_overflow) {
      Write(ErrorResponse(
          431, fmt::format("the headers are over {}; send less", DescribeBytes(kMaxHeaderBytes))));
    } else {
      Write(ErrorResponse(400, "this port speaks plain HTTP/1.1, and got: " + error.message()));
    }
  }

  void Handle() {
    keep_alive_ = parser_->keep_alive();
    head_only_ = parser_->get().method() == http::verb::head;
    waiting_since_ = SteadyClock::time_point::max();
    deadline_.expires_at(SteadyClock::time_point::max());
    handler_(Translate(parser_->release()), [self = shared_from_this(),
                                             executor = socket_.get_executor()](
                                                HttpResponse response) mutable {
      // Move `self`, so that the connection is destroyed on the I/O thread.
      asio::post(executor, [self = std::move(self), response = std::move(response)]() mutable {
        self->Write(std::move(response));
      });
    });
  }

  void Write(HttpResponse response) {
    ReportError(response);
    reading_ = false;
    parser_.reset();
    body_charge_ = {};
    output_ = HeadOf(response, keep_alive_);
    if (!head_only_) output_ += response.body;
    AwaitClient(kTransferTime);
    asio::async_write(socket_, asio::buffer(output_),
                      [self = shared_from_this()](error_code error, size_t) {
                        if (error) return;
                        self->output_ = std::string();
                        if (self->keep_alive_) return self->ReadRequest();
                        std::ignore = self->socket_.shutdown(Tcp::socket::shutdown_send, error);
                        self->AwaitClient(kLingerTime);
                        self->Linger();
                      });
  }

  // Closing with input unread would reset the connection before the client has read our answer.
  void Linger() {
    input_.clear();
    socket_.async_read_some(input_.prepare(input_.max_size()),
                            [self = shared_from_this()](error_code error, size_t) {
                              if (!error) self->Linger();
                            });
  }

  Tcp::socket socket_;
  asio::steady_timer deadline_;
  const HttpOptions& options_;
  const HttpHandler handler_;
  const std::shared_ptr<BufferBudget> bodies_;  // a connection may outlive its port
  BufferBudget::Charge body_charge_;
  // Of the current request, once its header has arrived.
  std::string path_;
  std::string content_type_;
  Bytes max_body_bytes_ = 0;
  // Beast's limits leave out chunk extensions and trailers; this one covers them.
  boost::beast::flat_buffer input_{4 * kMaxHeaderBytes};
  std::optional<http::request_parser<http::string_body>> parser_;
  std::string output_;
  SteadyClock::time_point waiting_since_;
  bool reading_ = true;
  bool keep_alive_ = false;
  bool head_only_ = false;
};

}  // namespace

class HttpServer::Port {
 public:
  Port(asio::io_context& io, std::span<const ListenAddress> addresses, HttpOptions options,
       HttpHandler handler)
      : options_(std::move(options)), handler_(std::move(handler)) {
    // Wildcards first, because each also takes the connections of other addresses on its port.
    for (const bool wildcards : {true, false}) {
      for (const ListenAddress& address : addresses) {
        if (address.is_wildcard() == wildcards) Open(io, address);
      }
    }
    for (Listener& listener : listeners_) Accept(listener);
  }

 private:
  // An address that an entry of --admin stands for.
  struct Place {
    std::string host;  // as it was given
    Tcp::endpoint endpoint;
  };
  struct Listener {
    Tcp::acceptor acceptor;
    asio::steady_timer pause;
    // The first is the one that it is bound to. A wildcard may serve more.
    std::vector<Place> places;
  };

  void Open(asio::io_context& io, const ListenAddress& address) {
    const std::string port = std::to_string(address.port.value_or(0));
    error_code error;
    bool listens = false;
    for (const auto& found :
         Tcp::resolver(io).resolve(address.host, port, Tcp::resolver::passive, error)) {
      error = Listen(io, {address.host, found.endpoint()});
      listens = listens || !error;
      // A name can stand for an address of a family that this machine has turned off.
      if (error && error != asio::error::address_family_not_supported &&
          error != boost::system::errc::address_not_available) {
        listens = false;
        break;
      }
    }
    if (listens) return;
    throw UserError(fmt::format("--admin: cannot listen on {} port {}: {}; choose another address",
                                Quoted(address.host), port, error.message()));
  }

  error_code Listen(asio::io_context& io, Place place) try {
    const auto covers = [&wanted = place.endpoint](const Listener& other) {
      const Tcp::endpoint& bound = other.places.front().endpoint;
      return bound == wanted || bound == Tcp::endpoint(wanted.protocol(), wanted.port());
    };
    auto listener = std::ranges::find_if(listeners_, covers);
    if (listener == listeners_.end()) {
      Tcp::acceptor acceptor(io, place.endpoint.protocol());
      acceptor.set_option(Tcp::acceptor::reuse_address(true));
      if (place.endpoint.address().is_v6()) acceptor.set_option(asio::ip::v6_only(true));
      acceptor.bind(place.endpoint);
      acceptor.listen();
      place.endpoint = acceptor.local_endpoint();
      listener = listeners_.insert(listener, {std::move(acceptor), asio::steady_timer(io)});
    }
    LOG(INFO) << "admin port: http://" << place.endpoint;
    listener->places.push_back(std::move(place));
    return {};
  } catch (const boost::system::system_error& failure) {
    return failure.code();
  }

  // The handler for one connection, which tells each request where it came in.
  HttpHandler HandlerFor(const Listener& listener, const Tcp::socket& socket) const {
    error_code ignored;
    const auto named =
        std::ranges::find(listener.places, socket.local_endpoint(ignored), &Place::endpoint);
    const Place& place = named != listener.places.end() ? *named : listener.places.front();
    return [this, &place](HttpRequest request, HttpReply reply) {
      request.on_loopback = place.endpoint.address().is_loopback();
      request.listen_host = place.host;
      request.listen_address = place.endpoint.address().to_string();
      handler_(std::move(request), std::move(reply));
    };
  }

  void Accept(Listener& listener) {
    listener.acceptor.async_accept([this, &listener](error_code error, Tcp::socket socket) {
      if (error == asio::error::operation_aborted) return;
      if (!error) {
        HttpHandler handler = HandlerFor(listener, socket);
        Admit(
            std::make_shared<Connection>(std::move(socket), options_, std::move(handler), bodies_));
        return Accept(listener);
      }
      // Descriptors have likely run out, and trying again at once would spin.
      listener.pause.expires_after(std::chrono::milliseconds(100));
      listener.pause.async_wait([this, &listener](error_code aborted) {
        if (!aborted) Accept(listener);
      });
    });
  }

  // At the limit, the longest-idle connection is closed, so that idle ones cannot fail a health
  // check.
  void Admit(const std::shared_ptr<Connection>& connection) {
    std::erase_if(connections_, [](const auto& weak) { return weak.expired(); });
    if (connections_.size() >= options_.connections) {
      const std::string cause = fmt::format("over {} connections; try again", options_.connections);
      const auto idlest = std::ranges::min_element(
          connections_, {}, [](const auto& weak) { return weak.lock()->waiting_since(); });
      if (idlest->lock()->waiting_since() == SteadyClock::time_point::max())
        return connection->Drop(503, cause);
      idlest->lock()->Drop(503, cause);
      connections_.erase(idlest);
    }
    connections_.push_back(connection);
    connection->ReadRequest();
  }

  const HttpOptions options_;
  const HttpHandler handler_;
  const std::shared_ptr<BufferBudget> bodies_ = std::make_shared<BufferBudget>(kMaxHeldBodyBytes);
  std::list<Listener> listeners_;
  std::vector<std::weak_ptr<Connection>> connections_;
};

HttpServer::HttpServer(asio::io_context& io, std::span<const ListenAddress> addresses,
                       HttpOptions options, HttpHandler handler)
    : port_(std::make_unique<Port>(io, addresses, std::move(options), std::move(handler))) {}

HttpServer::~HttpServer() = default;

}  // namespace sherwood::server
