#include "group/transport/links.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"
#include "group/membership/server_address.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

using boost::asio::ip::tcp;

constexpr size_t kMaxHelloBytes = 4 * kKiB;
constexpr size_t kMaxConnections = 2 * kMaxMembers;
constexpr auto kRedialDelay = std::chrono::milliseconds(50);
constexpr auto kRefusedLogPeriod = std::chrono::seconds(10);
constexpr const char* kSecretHint = " (if it has a secret, give this server the same)";
constexpr const char* kNotLinkedYet = "not linked yet";

ServerAddress SplitMemberAddress(std::string_view address) {
  if (const std::optional<ServerAddress> split = SplitServerAddress(address)) return *split;
  throw UserError(fmt::format("a member's address must be HOST:PORT, not '{}'", address));
}

tcp::acceptor ListenForPeers(boost::asio::io_context& io, const GroupOptions& options) try {
  const auto [host, port] = SplitMemberAddress(options.self);
  const tcp::endpoint endpoint =
      tcp::resolver(io).resolve(host, port, tcp::resolver::numeric_service).begin()->endpoint();
  if (options.secret.empty() && !endpoint.address().is_loopback()) {
    throw UserError(options.self + " is not on loopback, so it needs --group-secret-file");
  }
  return {io, endpoint, /*reuse_addr=*/true};
} catch (const boost::system::system_error& error) {
  throw UserError(
      fmt::format("cannot listen on --group-self={}: {}", options.self, error.code().message()));
}

void SendFrame(Channel& channel, const Message& message) {
  std::string frame;
  AppendFrame(message, frame);
  channel.Send(frame);
}

}  // namespace

Links::Links(boost::asio::io_context& io, LinkHandler& handler, const Context& context,
             std::function<void()> begin_event)
    : io_(io),
      handler_(handler),
      context_(context),
      begin_event_(std::move(begin_event)),
      acceptor_(ListenForPeers(io, context_.options)) {
  if (!context_.options.secret.empty()) secret_.emplace(context_.options.secret);
}

Links::~Links() {
  for (const auto& [channel, connection] : connections_) connection.channel->Close();
}

void Links::CloseAll() {
  while (!connections_.empty()) Close(*connections_.begin()->second.channel, "");
}

void Links::OnNewView() {
  links_.assign(context_.peers.group_size(), {});
  const std::scoped_lock lock(errors_mutex_);
  errors_.clear();
  for (const Peer& peer : context_.peers) errors_[peer.address] = kNotLinkedYet;
}

void Links::Tick() {
  for (auto next = connections_.begin(); next != connections_.end();) {
    const Connection& connection = (next++)->second;
    if (context_.now >= connection.deadline) Close(*connection.channel, "it does not answer");
  }
  if (!accepting_) Accept();
  for (const Peer& peer : context_.peers) {
    PeerLink& link = links_[peer.id];
    const bool ours_to_dial = peer.id > context_.peers.self();
    if (!ours_to_dial || link.channel != nullptr || context_.now < link.next_dial) continue;
    link.channel = &Open(tcp::socket(io_), peer.id);
    const auto [host, port] = SplitMemberAddress(peer.address);
    link.channel->Dial(std::string(host), std::string(port));
  }
}

void Links::SendOutboxes() {
  for (Peer& peer : context_.peers) {
    if (peer.outbox.empty()) continue;
    Channel& channel = *links_[peer.id].channel;
    if (!channel.sending()) {
      channel.Send(peer.outbox);
    } else if (peer.outbox.size() > context_.max_outbox_bytes) {
      Close(channel, "it does not keep up with what is sent to it");
    }
  }
}

// After a failure, such as a lack of descriptors, the next tick tries again.
void Links::Accept() {
  accepting_ = true;
  acceptor_.async_accept([this](const boost::system::error_code& error, tcp::socket socket) {
    accepting_ = false;
    if (error) return;
    begin_event_();
    if (connections_.size() < kMaxConnections) Open(std::move(socket), std::nullopt).Accept();
    Accept();
  });
}

Channel& Links::Open(tcp::socket socket, std::optional<MemberId> peer) {
  Channel::Listener& listener = *this;
  auto channel =
      std::make_shared<Channel>(std::move(socket), secret_ ? &*secret_ : nullptr, listener);
  connections_[channel.get()] = {.channel = channel, .peer = peer, .deadline = IdleDeadline()};
  return *channel;
}

BootTime Links::IdleDeadline() const { return context_.now + 2 * context_.options.lease; }

void Links::OnReady(Channel& channel) {
  begin_event_();
  Connection& connection = connections_.at(&channel);
  if (!connection.peer) return;
  connection.sent_hello = true;
  SendFrame(channel, handler_.MakeHello());
}

void Links::OnInput(Channel& channel, std::string_view& input) {
  begin_event_();
  Connection& connection = connections_.at(&channel);
  try {
    if (connection.stage == Connection::Stage::kAwaitingHello) {
      if (const auto first = TakeFrame(input, kMaxHelloBytes)) OnFirstMessage(connection, *first);
    }
    if (connection.stage == Connection::Stage::kRejecting) input = {};
    if (connection.stage != Connection::Stage::kLinked || !connection.peer) return;
    connection.deadline = IdleDeadline();
    while (std::optional<Message> message = TakeFrame(input, context_.max_frame_bytes)) {
      handler_.Receive(*connection.peer, std::move(*message));
    }
  } catch (const UserError& error) {
    Close(channel, error.what());
  }
}

void Links::OnFirstMessage(Connection& connection, const Message& message) {
  if (const auto* rejection = std::get_if<message::Rejection>(&message)) {
    throw UserError(PlainText(rejection->cause));
  }
  const auto* const hello = std::get_if<message::Hello>(&message);
  if (hello == nullptr) throw UserError("it did not begin with a greeting");
  if (connection.peer) {
    if (handler_.IdentifyPeer(*hello) != *connection.peer) {
      throw UserError(PlainText(hello->address) + " answers there; check each --group-self");
    }
  } else {
    try {
      connection.peer = handler_.IdentifyPeer(*hello);
    } catch (const UserError& error) {
      SetLinkError(hello->address, error.what());
      return Reject(connection, error.what());
    }
    Channel*& current = links_[*connection.peer].channel;
    if (current != nullptr) Close(*current, "it connected anew");
    current = connection.channel.get();
    SendFrame(*connection.channel, handler_.MakeHello());
  }
  connection.stage = Connection::Stage::kLinked;
  SetLinkError(hello->address, "");
  handler_.OnLinked(*connection.peer, *hello);
}

void Links::Reject(Connection& connection, const std::string& cause) {
  connection.stage = Connection::Stage::kRejecting;
  SendFrame(*connection.channel, message::Rejection{cause});
}

void Links::OnSent(Channel& channel, size_t bytes) {
  const Connection& connection = connections_.at(&channel);
  if (connection.stage == Connection::Stage::kRejecting) return Close(channel, "");
  // An event resumes the senders that were waiting for room, and sends what has been queued since.
  const bool was_full = bytes >= Peer::kOutboxSoftLimitBytes;
  if (connection.peer && (was_full || !context_.peers[*connection.peer].outbox.empty())) {
    begin_event_();
  }
}

void Links::OnBroken(Channel& channel, const std::string& cause) {
  begin_event_();
  const Connection& connection = connections_.at(&channel);
  const bool ignored =
      !secret_ && connection.sent_hello && connection.stage == Connection::Stage::kAwaitingHello;
  Close(channel, ignored ? cause + kSecretHint : cause);
}

// An empty cause is not logged.
void Links::Close(Channel& channel, const std::string& cause) {
  const Connection connection = std::move(connections_.extract(&channel).mapped());
  channel.Close();
  if (!connection.peer) {
    if (!cause.empty() && connection.stage == Connection::Stage::kAwaitingHello) {
      LogRefusedConnection(cause);
    }
    return;
  }
  links_[*connection.peer] = {.next_dial = context_.now + kRedialDelay};
  if (!cause.empty()) SetLinkError(context_.peers[*connection.peer].address, cause);
  if (connection.stage == Connection::Stage::kLinked) handler_.OnUnlinked(*connection.peer);
}

void Links::SetLinkError(const std::string& address, const std::string& error) {
  std::unique_lock lock(errors_mutex_);
  const auto found = errors_.find(address);
  if (found == errors_.end()) {
    lock.unlock();
    return LogRefusedConnection(error);
  }
  if (std::exchange(found->second, error) == error) return;
  lock.unlock();
  if (error.empty()) {
    context_.log.Info("linked with " + address);
  } else {
    context_.log.Warning(fmt::format("no link with {}: {}", address, error));
  }
}

void Links::LogRefusedConnection(const std::string& error) {
  if (context_.now < next_refused_log_) return;
  next_refused_log_ = context_.now + kRefusedLogPeriod;
  context_.log.Warning(
      fmt::format("refused a connection to --group-self: {}{}", error, secret_ ? "" : kSecretHint));
}

std::vector<PeerReport> Links::Describe() const {
  const std::scoped_lock lock(errors_mutex_);
  std::vector<PeerReport> peers;
  peers.reserve(errors_.size());
  for (const auto& [address, error] : errors_) peers.push_back({address, error});
  return peers;
}

}  // namespace sherwood::group
