#include "server/net/worker.h"

#include <glog/logging.h>

#include <algorithm>
#include <utility>

namespace sherwood::server {

using namespace std::chrono_literals;

Worker::Worker(WorkerEnvironment& environment, std::span<const Listener> listeners)
    : environment_(environment),
      context_(environment.service),
      receive_buffer_(std::make_unique_for_overwrite<char[]>(kReceiveBufferBytes)),
      io_batch_(loop_, environment.settings.io_uring),
      waiter_timer_(loop_, 2ms, [this] { ResumeWaiters(); }),
      review_timer_(loop_, 100ms, [this] { ReviewConnections(); }),
      idle_timer_(loop_, 500ms, [this] { CloseIdle(); }) {
  idle_timer_.Switch(environment.settings.idle_timeout > 0s);
  if (store::FlashReader* const reader = context_.flash_reader())
    flash_events_.emplace(loop_, *reader);
  for (const Listener& listener : listeners) {
    if (listener.transport != Transport::kUdp) continue;
    udp_endpoints_.push_back(std::make_unique<UdpEndpoint>(*this, listener));
  }
}

Worker::~Worker() { loop_.Stop(); }

void Worker::Adopt(AcceptedSocket accepted) {
  // A std::function must be copyable, and a descriptor is not.
  loop_.mailbox()->Post([this, shared = std::make_shared<AcceptedSocket>(std::move(accepted))] {
    Open(std::move(*shared));
  });
}

void Worker::Open(AcceptedSocket accepted) {
  const int id = accepted.socket.get();
  std::unique_ptr<TlsSession> tls;
  if (accepted.listener->tls != ListenAddress::Tls::kOff) {
    tls = environment_.tls->NewSession(id, accepted.listener->tls);
  }
  auto connection = std::make_unique<Connection>(*this, std::move(accepted), std::move(tls));
  VLOG(2) << "connection " << id << " opened from " << connection->peer_host();
  environment_.service.ConnectionOpened(id, connection->peer_host(), connection->peer_port(),
                                        connection->transport_name());
  const std::scoped_lock lock(connections_mutex_);
  connections_.emplace(id, std::move(connection));
}

void Worker::Close(Connection& connection, std::string_view reason) {
  const int id = connection.id();
  VLOG(reason == "normal" ? 2 : 1) << "connection " << id << " closed: " << reason;
  environment_.service.ConnectionClosed(id, connection.peer_host(), connection.peer_port(),
                                        connection.transport_name(), reason);
  std::erase(waiters_, &connection);
  io_batch_.Leave(connection);
  // Counted first, so that a client that sees the close can connect again at once.
  --environment_.open_connections;
  std::unique_lock lock(connections_mutex_);
  const auto closed = connections_.extract(id);
  lock.unlock();
}

void Worker::DescribeConnections(protocol::StatList& stats) const {
  const Clock::Time now = environment_.clock.Now();
  const std::scoped_lock lock(connections_mutex_);
  for (const auto& [id, connection] : connections_) connection->Describe(now, stats);
}

std::function<void()> Worker::WakerFor(int id) {
  // The id may belong to a newer connection by then, which a needless wake does not harm.
  return [this, id, mailbox = loop_.mailbox()] {
    mailbox->Post([this, id] {
      if (const auto found = connections_.find(id); found != connections_.end()) {
        found->second->Wake();
      }
    });
  };
}

void Worker::AwaitBudget(Connection& connection) {
  counters_.budget_waits.Add();
  const auto place = std::ranges::upper_bound(waiters_, connection.waiting_since(), {},
                                              &Connection::waiting_since);
  waiters_.insert(place, &connection);
  waiter_timer_.Switch(true);
}

// Alternates between the oldest waiter, so that none starves, and the newest, so that a healthy
// client does not queue behind many stalled ones.
void Worker::ResumeWaiters() {
  for (size_t left = waiters_.size(); left > 0; --left) {
    const auto ready = [](const Connection* waiter) { return waiter->CanResume(); };
    const auto oldest = std::ranges::find_if(waiters_, ready);
    if (oldest == waiters_.end()) break;
    resume_oldest_ = !resume_oldest_;
    const auto chosen = resume_oldest_
                            ? oldest
                            : std::find_if(waiters_.rbegin(), waiters_.rend(), ready).base() - 1;
    Connection* const connection = *chosen;
    waiters_.erase(chosen);
    // A gridlock lets few through, so leave the next place to another worker.
    const bool gridlocked = input_budget().spent() && input_budget().IsGridlocked();
    connection->Resume();
    if (gridlocked) break;
  }
  waiter_timer_.Switch(!waiters_.empty());
}

void Worker::ReviewConnections() {
  const Clock::Time now = Tick();
  bool any_reviewed = false;
  const auto must_close = [&](Connection& each) {
    if (!each.needs_review()) return false;
    any_reviewed = true;
    return !each.Review(now);
  };
  const size_t closed = CloseAll(must_close, "stalled", counters_.stall_kicks);
  LOG_IF(WARNING, closed > 0) << "closed " << closed
                              << " connections that stalled while holding buffers that others "
                                 "needed; look for clients that do not read or finish a request";
  review_timer_.Switch(any_reviewed);
}

void Worker::CloseIdle() {
  const Clock::Time now = Tick();
  const std::chrono::seconds limit = environment_.settings.idle_timeout;
  CloseAll([&](Connection& each) { return each.IdleFor(limit, now); }, "idle_timeout",
           counters_.idle_kicks);
}

size_t Worker::CloseAll(const std::function<bool(Connection&)>& should_close,
                        std::string_view reason, Counter& counter) {
  std::vector<Connection*> chosen;
  for (const auto& [id, connection] : connections_) {
    if (should_close(*connection)) chosen.push_back(connection.get());
  }
  counter.Add(chosen.size());
  for (Connection* connection : chosen) Close(*connection, reason);
  return chosen.size();
}

}  // namespace sherwood::server
