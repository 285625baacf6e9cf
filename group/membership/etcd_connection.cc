#include "group/membership/etcd_connection.h"

#include <fmt/format.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>

#include "base/units.h"
#include "base/user_error.h"
#include "group/membership/server_address.h"

namespace sherwood::group {

// Asio puts no deadline on a blocking call, so each step is started and then waited for.
class EtcdConnection::Http {
 public:
  Http(std::string endpoint, std::shared_ptr<EtcdTls> tls)
      : endpoint_(std::move(endpoint)), tls_(std::move(tls)) {}

  EtcdReply Post(const EtcdRequest& request, Deadline deadline, const std::stop_token& stop) {
    deadline_ = deadline;
    stop_ = stop;
    if (!socket_.is_open()) Connect();
    const std::string authorization =
        request.token.empty() ? "" : fmt::format("Authorization: {}\r\n", request.token);
    const std::string text = fmt::format(
        "POST {} HTTP/1.1\r\nHost: {}\r\n{}Content-Type: application/json\r\n"
        "Content-Length: {}\r\n\r\n{}",
        request.path, endpoint_, authorization, request.body.size(), request.body);
    return secure_ ? Exchange(*secure_, text) : Exchange(socket_, text);
  }

 private:
  template <typename Stream>
  EtcdReply Exchange(Stream& stream, const std::string& text) {
    boost::asio::async_write(stream, boost::asio::buffer(text), SaveOutcome{&outcome_});
    Await();

    boost::beast::http::response_parser<boost::beast::http::string_body> parser;
    parser.body_limit(kMaxReplyBytes);
    while (!parser.is_done()) {
      boost::beast::http::async_read_some(stream, input_, parser, SaveOutcome{&outcome_});
      Await();
    }
    // Extra bytes after this reply must not be taken for the next one.
    if (!parser.keep_alive() || input_.size() > 0) Close();
    return {parser.get().result_int(), std::move(parser.get().body())};
  }

  using ErrorCode = boost::system::error_code;
  using Tcp = boost::asio::ip::tcp;

  struct SaveOutcome {
    void operator()(ErrorCode error, const auto&... /*result*/) const { *outcome = error; }

    std::optional<ErrorCode>* outcome;
  };

  struct Lookup {
    std::optional<ErrorCode> outcome;
    Tcp::resolver::results_type found;
  };

  // A listing takes under 100 KiB, but also has the values of stray entries: up to 2 MiB for each.
  static constexpr size_t kMaxReplyBytes = 8 * kMiB;
  static constexpr std::chrono::milliseconds kStopCheckPeriod{20};

  void Connect() {
    const std::optional<ServerAddress> address = SplitServerAddress(endpoint_);
    if (!address) throw UserError("the address is not HOST:PORT");
    // A DNS lookup cannot be interrupted, so it may outlive this call.
    const auto lookup = std::make_shared<Lookup>();
    resolver_.async_resolve(address->host, address->port,
                            [lookup](ErrorCode error, Tcp::resolver::results_type found) {
                              *lookup = {error, std::move(found)};
                            });
    while (!lookup->outcome && !IsLate()) RunOneHandler();
    if (!lookup->outcome) resolver_.cancel();
    Check(lookup->outcome.value_or(boost::asio::error::timed_out));

    input_.clear();
    if (tls_) secure_.emplace(socket_, tls_->NewSession(std::string(address->host)));
    boost::asio::async_connect(socket_, lookup->found, SaveOutcome{&outcome_});
    Await();
    if (!secure_) return;
    // Or the first request would wait for the acknowledgement of the handshake's end.
    ErrorCode ignored;
    std::ignore = socket_.set_option(Tcp::no_delay(true), ignored);
    secure_->async_handshake(boost::asio::ssl::stream_base::client, SaveOutcome{&outcome_});
    Await();
  }

  // Returns, or throws, only once the operation has let go of its buffers.
  void Await() {
    bool is_late = false;
    while (!outcome_) {
      RunOneHandler();
      is_late = is_late || IsLate();
      if (is_late) Close();
    }
    const ErrorCode error = *outcome_;
    outcome_.reset();
    Check(is_late ? boost::asio::error::timed_out : error);
  }

  void RunOneHandler() {
    io_.restart();
    io_.run_one_for(kStopCheckPeriod);
  }

  bool IsLate() const { return stop_.stop_requested() || Deadline::clock::now() >= deadline_; }

  void Check(ErrorCode error) {
    if (!error) return;
    Close();
    if (error == boost::asio::error::timed_out) throw UserError("no answer in time");
    const auto verified = secure_ ? SSL_get_verify_result(secure_->native_handle()) : X509_V_OK;
    secure_.reset();
    if (verified == X509_V_OK) throw UserError(error.message());
    throw UserError(
        fmt::format("its certificate is refused: {}", X509_verify_cert_error_string(verified)));
  }

  void Close() {
    ErrorCode ignored;
    std::ignore = socket_.close(ignored);
  }

  const std::string endpoint_;
  const std::shared_ptr<EtcdTls> tls_;
  boost::asio::io_context io_{1};
  Tcp::resolver resolver_{io_};
  Tcp::socket socket_{io_};
  std::optional<boost::asio::ssl::stream<Tcp::socket&>> secure_;
  boost::beast::flat_buffer input_{64 * kKiB};
  std::optional<ErrorCode> outcome_;
  Deadline deadline_;
  std::stop_token stop_;
};

EtcdConnection::EtcdConnection(std::string endpoint, std::shared_ptr<EtcdTls> tls)
    : http_(std::make_unique<Http>(std::move(endpoint), std::move(tls))) {}

EtcdConnection::~EtcdConnection() = default;

EtcdReply EtcdConnection::Post(const EtcdRequest& request, Deadline deadline,
                               const std::stop_token& stop) {
  return http_->Post(request, deadline, stop);
}

}  // namespace sherwood::group
