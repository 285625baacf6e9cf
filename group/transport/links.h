#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "group/membership/background_log.h"
#include "group/membership/boot_clock.h"
#include "group/membership/group_options.h"
#include "group/membership/group_report.h"
#include "group/transport/channel.h"
#include "group/transport/link_handler.h"
#include "group/transport/peers.h"

namespace sherwood::group {

// Keeps one connection open to each peer: it sends the peer's outbox, and passes what arrives to a
// LinkHandler. Of two members the one with the lower address dials. Use it only on its
// io_context's thread.
class Links final : private Channel::Listener {
 public:
  // The state that the links share with their handler. The referents must outlive the links.
  struct Context {
    const GroupOptions& options;
    BackgroundLog& log;
    Peers& peers;
    // When the current event began.
    const BootTime& now;
    // A link is closed if a frame from its peer, or its outbox, exceeds its limit.
    size_t max_frame_bytes = 0;
    size_t max_outbox_bytes = 0;
  };

  // Listens at once; throws UserError if it cannot. It calls `begin_event` before it tells the
  // handler of anything that happened on a socket.
  Links(boost::asio::io_context& io, LinkHandler& handler, const Context& context,
        std::function<void()> begin_event);
  ~Links() override;

  // These four run within an event. To change the view, call CloseAll, then reset the peers, then
  // call OnNewView.
  void CloseAll();
  void OnNewView();
  void Tick();
  void SendOutboxes();

  // Any thread may call this.
  std::vector<PeerReport> Describe() const;

 private:
  struct Connection {
    enum class Stage : uint8_t { kAwaitingHello, kRejecting, kLinked };

    std::shared_ptr<Channel> channel;
    // Set from the start if we dialled, and otherwise by the peer's Hello.
    std::optional<MemberId> peer;
    Stage stage = Stage::kAwaitingHello;
    bool sent_hello = false;
    BootTime deadline;
  };
  struct PeerLink {
    Channel* channel = nullptr;
    BootTime next_dial;
  };

  void OnReady(Channel& channel) override;
  void OnInput(Channel& channel, std::string_view& input) override;
  void OnSent(Channel& channel, size_t bytes) override;
  void OnBroken(Channel& channel, const std::string& cause) override;

  void Accept();
  Channel& Open(boost::asio::ip::tcp::socket socket, std::optional<MemberId> peer);
  void OnFirstMessage(Connection& connection, const Message& message);
  void Reject(Connection& connection, const std::string& cause);
  void Close(Channel& channel, const std::string& cause);
  // Records why there is no link with `address`, or an empty `error` for linked. Logs changes only.
  void SetLinkError(const std::string& address, const std::string& error);
  void LogRefusedConnection(const std::string& error);
  BootTime IdleDeadline() const;

  boost::asio::io_context& io_;
  LinkHandler& handler_;
  const Context context_;
  const std::function<void()> begin_event_;
  std::optional<LinkSecret> secret_;
  boost::asio::ip::tcp::acceptor acceptor_;
  bool accepting_ = false;
  std::map<const Channel*, Connection> connections_;
  std::vector<PeerLink> links_;  // by MemberId
  BootTime next_refused_log_;

  mutable std::mutex errors_mutex_;
  std::map<std::string, std::string> errors_;  // by address
};

}  // namespace sherwood::group
