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

#include "group/group_member.h"
#include "group/membership/group_report.h"
#include "group/transport/channel.h"

namespace sherwood::group {

// Keeps one connection open to each other member, and carries the GroupMember's messages. Of two
// members the one with the lower address dials. It belongs to its context's thread.
class Links final : private Channel::Listener {
 public:
  // Listens at once; throws UserError if it cannot. It calls `begin_event` before it tells the
  // member of anything that happened on a socket.
  Links(boost::asio::io_context& io, GroupMember& member, std::function<void()> begin_event);
  ~Links() override;

  // These three run within an event.
  void TakeRoll(const Membership& roll);
  void Tick();
  void SendOutboxes();

  // Any thread may call this.
  std::vector<PeerReport> Describe() const;

 private:
  struct Connection {
    enum class Stage : uint8_t { kGreeting, kRejecting, kLinked };

    std::shared_ptr<Channel> channel;
    // Known from the start if we dialled.
    std::optional<MemberId> peer;
    Stage stage = Stage::kGreeting;
    bool has_greeted = false;
    BootTime deadline;
  };
  struct Place {
    Channel* channel = nullptr;
    BootTime next_dial;
  };

  void OnReady(Channel& channel) override;
  void OnInput(Channel& channel, std::string_view& input) override;
  void OnSent(Channel& channel, size_t bytes) override;
  void OnBroken(Channel& channel, const std::string& cause) override;

  void Accept();
  Channel& Open(boost::asio::ip::tcp::socket socket, std::optional<MemberId> peer);
  void Greet(Connection& connection, const Message& message);
  void Reject(Connection& connection, const std::string& cause);
  void Close(Channel& channel, const std::string& cause);
  // An empty `trouble` means linked. It logs changes only.
  void Note(const std::string& address, const std::string& trouble);
  void NoteStranger(const std::string& trouble);
  BootTime SilenceDeadline() const;

  boost::asio::io_context& io_;
  GroupMember& member_;
  MemberContext& context_;
  const std::function<void()> begin_event_;
  std::optional<LinkSecret> secret_;
  boost::asio::ip::tcp::acceptor acceptor_;
  bool accepting_ = false;
  std::map<const Channel*, Connection> connections_;
  std::vector<Place> places_;  // by MemberId
  BootTime next_stranger_log_;

  mutable std::mutex troubles_mutex_;
  std::map<std::string, std::string> troubles_;  // by address
};

}  // namespace sherwood::group
