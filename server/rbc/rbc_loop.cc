#include "server/rbc/rbc_loop.h"

#include <fmt/format.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "server/settings/words.h"

namespace sherwood::server {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using Tcp = asio::ip::tcp;

constexpr std::chrono::seconds kPollDeadline{2};
// Enough for kMaxBackends backends with names of the maximum length.
constexpr size_t kMaxAnswerBytes = 4 * kMiB;

// One GET on a new connection, so that the server's name is resolved each time. It reports its
// outcome to RbcSources exactly once, by the deadline. Its pending operations keep it alive.
class FleetPoll : public std::enable_shared_from_this<FleetPoll> {
 public:
  FleetPoll(asio::io_context& io, RbcSources& sources)
      : sources_(sources), resolver_(io), socket_(io), deadline_(io, kPollDeadline) {
    parser_.body_limit(kMaxAnswerBytes);
  }

  void Start(const FleetSettings& fleet) {
    const bool is_v6 = fleet.host.find(':') != std::string::npos;
    address_ = fmt::format("{}:{}", is_v6 ? "[" + fleet.host + "]" : fleet.host, fleet.port);
    request_ = fmt::format(
        "GET /v1/rbc/summary HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n{}\r\n", address_,
        fleet.token.empty() ? "" : "Authorization: Bearer " + fleet.token + "\r\n");
    deadline_.async_wait([self = shared_from_this()](error_code aborted) {
      if (!aborted) self->Fail(fmt::format("no answer within {} s", kPollDeadline.count()));
    });
    resolver_.async_resolve(
        fleet.host, std::to_string(fleet.port),
        [self = shared_from_this()](error_code error, const Tcp::resolver::results_type& found) {
          if (self->ShouldContinue(error)) self->Connect(found);
        });
  }

 private:
  void Connect(const Tcp::resolver::results_type& endpoints) {
    asio::async_connect(socket_, endpoints,
                        [self = shared_from_this()](error_code error, const Tcp::endpoint&) {
                          if (self->ShouldContinue(error)) self->Ask();
                        });
  }

  void Ask() {
    asio::async_write(socket_, asio::buffer(request_),
                      [self = shared_from_this()](error_code error, size_t) {
                        if (self->ShouldContinue(error)) self->ReadSome();
                      });
  }

  void ReadSome() {
    http::async_read_some(socket_, input_, parser_,
                          [self = shared_from_this()](error_code error, size_t) {
                            if (!self->ShouldContinue(error)) return;
                            return self->parser_.is_done() ? self->Deliver() : self->ReadSome();
                          });
  }

  void Deliver() {
    const http::response<http::string_body>& answer = parser_.get();
    if (answer.result() != http::status::ok) {
      return Fail(fmt::format("status {}, {}", answer.result_int(), Quoted(Trim(answer.body()))));
    }
    End();
    sources_.PollAnswered(answer.body(), Instant::clock::now());
  }

  bool ShouldContinue(error_code error) {
    if (error) Fail(error.message());
    return !ended_;
  }

  void Fail(std::string_view cause) {
    if (ended_) return;
    End();
    sources_.PollFailed(fmt::format("{}: {}", address_, cause), Instant::clock::now());
  }

  void End() {
    ended_ = true;
    deadline_.cancel();
    error_code ignored;
    std::ignore = socket_.close(ignored);
  }

  RbcSources& sources_;
  Tcp::resolver resolver_;
  Tcp::socket socket_;
  asio::steady_timer deadline_;
  std::string address_;
  std::string request_;
  boost::beast::flat_buffer input_{64 * kKiB};
  http::response_parser<http::string_body> parser_;
  bool ended_ = false;
};

}  // namespace

class RbcLoop::Timers {
 public:
  Timers(asio::io_context& io, RbcSources& sources, std::function<FleetSettings()> fleet)
      : io_(io), sources_(sources), fleet_(std::move(fleet)), tick_timer_(io), poll_timer_(io) {
    Schedule(tick_timer_, RbcSources::kTickPeriod, &Timers::Tick);
    if (!fleet_().host.empty()) Schedule(poll_timer_, Duration::zero(), &Timers::Poll);
  }

 private:
  void Schedule(asio::steady_timer& timer, Duration wait, void (Timers::*run)()) {
    timer.expires_at(After(Instant::clock::now(), wait));
    timer.async_wait([this, run](error_code aborted) {
      if (!aborted) (this->*run)();
    });
  }

  void Tick() {
    sources_.Tick(Instant::clock::now());
    Schedule(tick_timer_, RbcSources::kTickPeriod, &Timers::Tick);
  }

  // One at a time: a lookup of the name cannot be cancelled, so those that hang would pile up.
  void Poll() {
    const FleetSettings fleet = fleet_();
    if (last_poll_.expired()) {
      const auto poll = std::make_shared<FleetPoll>(io_, sources_);
      poll->Start(fleet);
      last_poll_ = poll;
    }
    Schedule(poll_timer_, fleet.interval, &Timers::Poll);
  }

  asio::io_context& io_;
  RbcSources& sources_;
  const std::function<FleetSettings()> fleet_;
  asio::steady_timer tick_timer_;
  asio::steady_timer poll_timer_;
  std::weak_ptr<FleetPoll> last_poll_;
};

RbcLoop::RbcLoop(asio::io_context& io, RbcSources& sources, std::function<FleetSettings()> fleet)
    : timers_(std::make_unique<Timers>(io, sources, std::move(fleet))) {}

RbcLoop::~RbcLoop() = default;

}  // namespace sherwood::server
