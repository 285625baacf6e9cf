#pragma once

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "group/transport/link_secret.h"

namespace sherwood::group {

// One connection between two servers, as a stream of bytes. Use it only on its io_context's thread.
class Channel : public std::enable_shared_from_this<Channel> {
 public:
  // Gets no calls for a channel after Close.
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void OnReady(Channel& channel) = 0;
    // Consumes a prefix of `input`. The remainder is passed again when more bytes arrive.
    virtual void OnInput(Channel& channel, std::string_view& input) = 0;
    virtual void OnSent(Channel& channel, size_t bytes) = 0;
    virtual void OnBroken(Channel& channel, const std::string& cause) = 0;
  };

  // Without a secret, it connects only to loopback.
  Channel(boost::asio::ip::tcp::socket socket, LinkSecret* secret, Listener& listener);

  // Call one of these once.
  void Dial(const std::string& host, const std::string& port);
  void Accept();

  bool sending() const { return !sending_.empty(); }
  // Takes the bytes, and leaves their string empty. Only when ready and not sending.
  void Send(std::string& bytes);
  void Close();

 private:
  void Connect(const boost::asio::ip::tcp::resolver::results_type& endpoints);
  void Handshake(boost::asio::ssl::stream_base::handshake_type side);
  void BecomeReady();
  void Receive();
  void Deliver(size_t received);
  // False if the channel is closed or `error` is set. Reports an error to the listener.
  bool CheckOk(const boost::system::error_code& error);

  boost::asio::ip::tcp::socket socket_;
  boost::asio::ip::tcp::resolver resolver_;
  std::optional<boost::asio::ssl::stream<boost::asio::ip::tcp::socket&>> tls_;
  Listener* listener_;  // null once closed
  std::vector<char> input_;
  size_t input_bytes_ = 0;
  std::string sending_;
};

}  // namespace sherwood::group
