#include "group/transport/channel.h"

#include <algorithm>
#include <boost/asio/connect.hpp>
#include <boost/asio/ssl/error.hpp>
#include <boost/asio/write.hpp>
#include <tuple>
#include <utility>

#include "base/units.h"

namespace sherwood::group {
namespace {

using boost::asio::ip::tcp;
using boost::system::error_code;

constexpr size_t kInitialInputBytes = 4 * kKiB;
// A buffer that has grown past this is freed once it is empty.
constexpr size_t kMaxIdleBufferBytes = 4 * kMiB;

}  // namespace

Channel::Channel(tcp::socket socket, LinkSecret* secret, Listener& listener)
    : socket_(std::move(socket)),
      resolver_(socket_.get_executor()),
      listener_(&listener),
      input_(kInitialInputBytes) {
  if (secret != nullptr) tls_.emplace(socket_, secret->context());
}

void Channel::Dial(const std::string& host, const std::string& port) {
  resolver_.async_resolve(host, port, tcp::resolver::numeric_service,
                          [self = shared_from_this()](const error_code& error,
                                                      const tcp::resolver::results_type& found) {
                            if (self->CheckOk(error)) self->Connect(found);
                          });
}

void Channel::Connect(const tcp::resolver::results_type& endpoints) {
  const auto on_loopback = [](const auto& each) { return each.endpoint().address().is_loopback(); };
  if (!tls_ && !std::all_of(endpoints.begin(), endpoints.end(), on_loopback)) {
    return listener_->OnBroken(*this, "it is not on loopback, so it needs --group-secret-file");
  }
  boost::asio::async_connect(
      socket_, endpoints,
      [self = shared_from_this()](const error_code& error, const tcp::endpoint&) {
        if (self->CheckOk(error)) self->Handshake(boost::asio::ssl::stream_base::client);
      });
}

void Channel::Accept() { Handshake(boost::asio::ssl::stream_base::server); }

void Channel::Handshake(boost::asio::ssl::stream_base::handshake_type side) {
  error_code ignored;  // a socket that is broken already fails its first read
  std::ignore = socket_.set_option(tcp::no_delay(true), ignored);
  if (!tls_) return BecomeReady();
  // No authority is trusted, so a server that shows a certificate instead of the key is refused.
  if (side == boost::asio::ssl::stream_base::client) {
    tls_->set_verify_mode(boost::asio::ssl::verify_peer);
  }
  tls_->async_handshake(side, [self = shared_from_this()](const error_code& error) {
    if (self->listener_ == nullptr) return;
    if (!error) return self->BecomeReady();
    self->listener_->OnBroken(
        *self, "the handshake failed (" + error.message() + "); give both the same secret");
  });
}

void Channel::BecomeReady() {
  listener_->OnReady(*this);
  Receive();
}

void Channel::Receive() {
  if (listener_ == nullptr) return;
  const auto space = boost::asio::buffer(input_) + input_bytes_;
  auto done = [self = shared_from_this()](const error_code& error, size_t bytes) {
    if (self->CheckOk(error)) self->Deliver(bytes);
  };
  tls_ ? tls_->async_read_some(space, std::move(done))
       : socket_.async_read_some(space, std::move(done));
}

void Channel::Deliver(size_t received) {
  const size_t filled = input_bytes_ + received;
  std::string_view rest(input_.data(), filled);
  listener_->OnInput(*this, rest);
  if (rest.size() != filled) std::copy(rest.begin(), rest.end(), input_.data());
  input_bytes_ = rest.size();
  // Double the buffer if one frame does not fit, or, up to 256 KiB, if a read filled it.
  if (input_bytes_ == input_.size() || (filled == input_.size() && filled < 256 * kKiB)) {
    input_.resize(2 * input_.size());
  } else if (input_bytes_ == 0 && input_.size() > kMaxIdleBufferBytes) {
    input_ = std::vector<char>(kInitialInputBytes);
  }
  Receive();
}

void Channel::Send(std::string& bytes) {
  sending_.swap(bytes);
  auto done = [self = shared_from_this()](const error_code& error, size_t sent) {
    if (!self->CheckOk(error)) return;
    self->sending_.clear();
    if (self->sending_.capacity() > kMaxIdleBufferBytes) self->sending_.shrink_to_fit();
    self->listener_->OnSent(*self, sent);
  };
  const auto buffer = boost::asio::buffer(sending_);
  tls_ ? boost::asio::async_write(*tls_, buffer, std::move(done))
       : boost::asio::async_write(socket_, buffer, std::move(done));
}

void Channel::Close() {
  listener_ = nullptr;
  resolver_.cancel();
  error_code ignored;
  std::ignore = socket_.close(ignored);
}

bool Channel::CheckOk(const error_code& error) {
  if (listener_ != nullptr && error) {
    const bool closed =
        error == boost::asio::error::eof || error == boost::asio::ssl::error::stream_truncated;
    listener_->OnBroken(*this, closed ? "it closed the connection" : error.message());
  }
  return listener_ != nullptr && !error;
}

}  // namespace sherwood::group
