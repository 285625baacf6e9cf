#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "protocol/session.h"
#include "server/net/event_loop.h"
#include "server/net/listener.h"

namespace sherwood::server {

class Worker;

// One worker's reader of a UDP socket that all workers share. Each datagram is a session of its
// own, behind memcached's 8-byte frame header. It belongs to the worker's thread.
class UdpEndpoint final : public protocol::ClientConnection {
 public:
  UdpEndpoint(Worker& worker, const Listener& listener);

  int id() const override { return listener_.socket.get(); }
  std::function<void()> Waker() override;

 private:
  void ReceiveRequest();
  void RunSession();
  void SendReply();

  Worker& worker_;
  const Listener& listener_;
  LoopEvent readable_;

  // The current request. While it is suspended, only the other workers read the socket.
  std::optional<protocol::Session> session_;
  SocketAddress client_;
  uint16_t request_id_ = 0;  // in network order
  std::string input_;
  protocol::OutputBuffer reply_;
};

}  // namespace sherwood::server
