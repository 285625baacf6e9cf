#include "group/links.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"
#include "group/membership/server_address.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

using boost::asio::ip::tcp;

constexpr size_t kMaxGreetingBytes = 4 * kKiB;
constexpr size_t kMaxConnections = 2 * kMaxMembers;
constexpr auto kDialPause = std::chrono::milliseconds(50);
constexpr auto kStrangerLogPause = std::chrono::seconds(10);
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

void SendAlone(Channel& channel, const Message& message) {
  std::string frame;
  AppendFrame(message, frame);
  channel.Send(frame);
}

}  // namespace

Links::Links(boost::asio::io_context& io, GroupMember& member, std::function<void()> begin_event)
    : io_(io),
      member_(member),
      context_(member.context()),
      begin_event_(std::move(begin_event)),
      acceptor_(ListenForPeers(io, context_.options)) {
  if (!context_.options.secret.empty()) secret_.emplace(context_.options.secret);
}

Links::~Links() {
  for (const auto& [channel, connection] : connections_) connection.channel->Close();
}

void Links::TakeRoll(const Membership& roll) {
  if (!member_.ChangesView(roll)) return member_.TakeRoll(roll);
  while (!connections_.empty()) Close(*connections_.begin()->second.channel, "");
  member_.TakeRoll(roll);
  places_.assign(member_.members().size(), {});
  LOG(INFO) << fmt::format("the group is {}", fmt::join(member_.members(), ","));
  const std::scoped_lock lock(troubles_mutex_);
  troubles_.clear();
  for (const Peer& peer : context_.peers) troubles_[peer.address] = kNotLinkedYet;
}

void Links::Tick() {
  for (auto next = connections_.begin(); next != connections_.end();) {
    const Connection& connection = (next++)->second;
    if (context_.now >= connection.deadline) Close(*connection.channel, "it does not answer");
  }
  if (!accepting_) Accept();
  for (const Peer& peer : context_.peers) {
    Place& place = places_[peer.id];
    const bool ours_to_dial = peer.id > context_.peers.self();
    if (!ours_to_dial || place.channel != nullptr || context_.now < place.next_dial) continue;
    place.channel = &Open(tcp::socket(io_), peer.id);
    const auto [host, port] = SplitMemberAddress(peer.address);
    place.channel->Dial(std::string(host), std::string(port));
  }
}

void Links::SendOutboxes() {
  for (Peer& peer : context_.peers) {
    if (peer.outbox.empty()) continue;
    Channel& channel = *places_[peer.id].channel;
    if (!channel.sending()) {
      channel.Send(peer.outbox);
    } else if (peer.outbox.size() > context_.queue_limit_bytes()) {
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
    if (connections_.size() < kMaxConnections) Open(std::move(socket), std::nullopt).Answer();
    Accept();
  });
}

Channel& Links::Open(tcp::socket socket, std::optional<MemberId> peer) {
  Channel::Listener& listener = *this;
  auto channel =
      std::make_shared<Channel>(std::move(socket), secret_ ? &*secret_ : nullptr, listener);
  connections_[channel.get()] = {.channel = channel, .peer = peer, .deadline = SilenceDeadline()};
  return *channel;
}

BootTime Links::SilenceDeadline() const { return context_.now + 2 * context_.options.lease; }

void Links::OnReady(Channel& channel) {
  begin_event_();
  Connection& connection = connections_.at(&channel);
  if (!connection.peer) return;
  connection.has_greeted = true;
  SendAlone(channel, member_.Greeting());
}

void Links::OnInput(Channel& channel, std::string_view& input) {
  begin_event_();
  Connection& connection = connections_.at(&channel);
  try {
    if (connection.stage == Connection::Stage::kGreeting) {
      if (const auto first = TakeFrame(input, kMaxGreetingBytes)) Greet(connection, *first);
    }
    if (connection.stage == Connection::Stage::kRejecting) input = {};
    if (connection.stage != Connection::Stage::kLinked || !connection.peer) return;
    connection.deadline = SilenceDeadline();
    while (std::optional<Message> message = TakeFrame(input, member_.max_frame_bytes())) {
      member_.Receive(*connection.peer, std::move(*message));
    }
  } catch (const UserError& refusal) {
    Close(channel, refusal.what());
  }
}

void Links::Greet(Connection& connection, const Message& message) {
  if (const auto* rejection = std::get_if<message::Rejection>(&message)) {
    throw UserError(PlainText(rejection->cause));
  }
  const auto* const hello = std::get_if<message::Hello>(&message);
  if (hello == nullptr) throw UserError("it did not begin with a greeting");
  if (connection.peer) {
    if (member_.Recognise(*hello) != *connection.peer) {
      throw UserError(PlainText(hello->address) + " answers there; check each --group-self");
    }
  } else {
    try {
      connection.peer = member_.Recognise(*hello);
    } catch (const UserError& refusal) {
      Note(hello->address, refusal.what());
      return Reject(connection, refusal.what());
    }
    Channel*& current = places_[*connection.peer].channel;
    if (current != nullptr) Close(*current, "it connected anew");
    current = connection.channel.get();
    SendAlone(*connection.channel, member_.Greeting());
  }
  connection.stage = Connection::Stage::kLinked;
  Note(hello->address, "");
  member_.OnLinked(*connection.peer, *hello);
}

void Links::Reject(Connection& connection, const std::string& cause) {
  connection.stage = Connection::Stage::kRejecting;
  SendAlone(*connection.channel, message::Rejection{cause});
}

void Links::OnSent(Channel& channel, size_t bytes) {
  const Connection& connection = connections_.at(&channel);
  if (connection.stage == Connection::Stage::kRejecting) return Close(channel, "");
  // Others may have waited for room behind a full outbox.
  const bool was_full = bytes >= Peer::kRoomyBytes;
  if (connection.peer && (was_full || !context_.peers[*connection.peer].outbox.empty())) {
    begin_event_();
  }
}

void Links::OnBroken(Channel& channel, const std::string& cause) {
  begin_event_();
  const Connection& connection = connections_.at(&channel);
  const bool ignored =
      !secret_ && connection.has_greeted && connection.stage == Connection::Stage::kGreeting;
  Close(channel, ignored ? cause + kSecretHint : cause);
}

// An empty cause is not worth a word.
void Links::Close(Channel& channel, const std::string& cause) {
  const Connection connection = std::move(connections_.extract(&channel).mapped());
  channel.Close();
  if (!connection.peer) {
    if (!cause.empty() && connection.stage == Connection::Stage::kGreeting) NoteStranger(cause);
    return;
  }
  places_[*connection.peer] = {.next_dial = context_.now + kDialPause};
  if (!cause.empty()) Note(member_.members()[*connection.peer], cause);
  if (connection.stage == Connection::Stage::kLinked) member_.OnUnlinked(*connection.peer);
}

void Links::Note(const std::string& address, const std::string& trouble) {
  std::unique_lock lock(troubles_mutex_);
  const auto found = troubles_.find(address);
  if (found == troubles_.end()) {
    lock.unlock();
    return NoteStranger(trouble);
  }
  if (std::exchange(found->second, trouble) == trouble) return;
  lock.unlock();
  if (trouble.empty()) {
    LOG(INFO) << "linked with " << address;
  } else {
    LOG(WARNING) << "no link with " << address << ": " << trouble;
  }
}

void Links::NoteStranger(const std::string& trouble) {
  if (context_.now < next_stranger_log_) return;
  next_stranger_log_ = context_.now + kStrangerLogPause;
  LOG(WARNING) << "refused a connection to --group-self: " << trouble
               << (secret_ ? "" : kSecretHint);
}

std::vector<PeerReport> Links::Describe() const {
  const std::scoped_lock lock(troubles_mutex_);
  std::vector<PeerReport> peers;
  peers.reserve(troubles_.size());
  for (const auto& [address, trouble] : troubles_) peers.push_back({address, trouble});
  return peers;
}

}  // namespace sherwood::group
