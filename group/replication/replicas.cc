// Invariant, in strong mode: a value is put in the store only after every other replica has
// acknowledged its invalidation. So a worker that finds a replica valid reads that value or a later
// one.

#include "group/replication/replicas.h"

#include <algorithm>
#include <utility>

namespace sherwood::group {
namespace {

// A write normally takes one round trip. Commands wait for it for at most lease / 16, and then go
// to the owner.
constexpr int kWriteWaitsPerLease = 16;

}  // namespace

Replicas::Replica* Replicas::Find(const KeyStamp& at) {
  const auto found = replicas_.find(at.key);
  return found != replicas_.end() && found->second.generation == at.generation ? &found->second
                                                                               : nullptr;
}

void Replicas::Serve(protocol::PendingRequest pending) {
  const protocol::ForwardedRequest& request = *pending.request;
  const auto found = replicas_.find(request.key);
  if (request.command.size() > LocalStore::kMaxReplicaBytes || found == replicas_.end() ||
      found->second.kind == ReplicaValue::Kind::kNotReplicable ||
      context_.now >= context_.routing.lease(context_.routing.OwnerOf(request.key)) ||
      context_.now >= context_.routing.serve_until()) {
    return forward_(std::move(pending));
  }
  Replica& replica = found->second;
  if (replica.state.validity == ReplicaState::Validity::kInvalid) {
    const BootTime deadline = context_.now + context_.options.lease / kWriteWaitsPerLease;
    waiters_.try_emplace(request.key, Waiters{.deadline = deadline})
        .first->second.requests.push_back(std::move(pending));
  } else if (request.access == protocol::AccessType::kSet && CanCoordinate(request)) {
    Coordinate(replica, std::move(pending));
  } else if (request.access == protocol::AccessType::kRead &&
             (replica.kind == ReplicaValue::Kind::kNothing ||
              context_.local_store.Holds(request.key))) {
    context_.routing.CountDeferredReplicaRead();
    pending.reply(context_.host.executor.Run(request, 0));
  } else {
    forward_(std::move(pending));
  }
}

// The reads go first, as the first `set` invalidates the replica again.
void Replicas::ResumeWaiters(const std::string& key) {
  auto waiters = waiters_.extract(key);
  if (!waiters) return;
  std::vector<protocol::PendingRequest> sets;
  for (protocol::PendingRequest& pending : waiters.mapped().requests) {
    if (pending.request->access == protocol::AccessType::kSet) {
      sets.push_back(std::move(pending));
    } else {
      Serve(std::move(pending));
    }
  }
  // Only the first `set` is coordinated here. The rest would need a round trip each, whereas at the
  // owner they share one invalidation.
  for (size_t i = 0; i < sets.size(); ++i) {
    i == 0 ? Serve(std::move(sets[i])) : forward_(std::move(sets[i]));
  }
}

bool Replicas::CanCoordinate(const protocol::ForwardedRequest& request) {
  // A peer whose lease has lapsed is likely to keep the write waiting.
  const auto ready = [this](const Peer& peer) {
    return peer.has_room() && context_.now < context_.routing.lease(peer.id);
  };
  return !writes_.contains(request.key) && std::ranges::all_of(context_.peers, ready);
}

void Replicas::Coordinate(Replica& replica, protocol::PendingRequest pending) {
  replica.stamp = context_.StampAfter(replica.stamp);
  if (!context_.strong()) return Commit(replica, pending);

  replica.state.validity = ReplicaState::Validity::kInvalid;
  Write write{.pending = std::move(pending),
              .at = {replica.state.key, replica.generation, replica.stamp},
              .deadline = context_.now + context_.options.lease / 2};
  for (const Peer& peer : context_.peers) write.unacknowledged.set(peer.id);
  context_.peers.Broadcast(message::Invalidate{write.at});
  writes_.emplace(replica.state.key, std::move(write));
}

void Replicas::OnAcknowledge(MemberId from, const message::Acknowledge& acknowledge) {
  const KeyStamp& at = acknowledge.at;
  const auto found = writes_.find(at.key);
  if (found == writes_.end() || found->second.at.stamp != at.stamp) return;
  Write& write = found->second;
  Replica* const replica = Find(write.at);
  if (!acknowledge.accepted || replica == nullptr || replica->stamp != at.stamp) {
    return AbandonIf([&](const Write& each) { return &each == &write; });
  }
  if (write.unacknowledged.reset(from).any()) return;
  Commit(*replica, write.pending);
  writes_.erase(found);
  ResumeWaiters(at.key);
}

void Replicas::Commit(Replica& replica, const protocol::PendingRequest& pending) {
  protocol::ForwardedReply reply =
      context_.host.executor.Run(*pending.request, /*cas=*/replica.stamp);
  ReplicaValue value = context_.local_store.Read(replica.state.key);
  MarkUpdated(replica, replica.stamp, value.kind);
  context_.peers.Broadcast(message::Update{
      .at = {replica.state.key, replica.generation, replica.stamp}, .value = std::move(value)});
  context_.counters.all_peers_writes.Add();
  pending.reply(std::move(reply));
}

// No server has stored an abandoned write's value, so forwarding it cannot apply the write twice.
void Replicas::AbandonIf(const std::function<bool(const Write&)>& predicate) {
  std::vector<Write> abandoned;
  std::erase_if(writes_, [&](const auto& entry) {
    if (!predicate(entry.second)) return false;
    abandoned.push_back(entry.second);
    return true;
  });
  for (Write& write : abandoned) {
    context_.counters.abandoned_writes.Add();
    context_.peers.Send(context_.routing.OwnerOf(write.at.key), message::Abandon{write.at});
    forward_(std::move(write.pending));
  }
}

void Replicas::OnInvalidate(MemberId from, const KeyStamp& at) {
  Replica* const replica = Find(at);
  if (replica != nullptr && at.stamp > replica->stamp) {
    replica->stamp = at.stamp;
    replica->state.validity = ReplicaState::Validity::kInvalid;
  }
  context_.peers.Send(from, message::Acknowledge{at, /*accepted=*/replica != nullptr});
}

void Replicas::OnUpdate(MemberId from, message::Update update) {
  const bool from_owner = from == context_.routing.OwnerOf(update.at.key);
  if (update.enters_hot_set && from_owner) AddReplica(update.at);
  Replica* const replica = Find(update.at);
  if (replica == nullptr) {
    if (!from_owner && !context_.strong()) KeepEarlyUpdate(from, std::move(update));
    return;
  }
  Apply(*replica, from, update);
  if (!update.enters_hot_set) return;
  const auto early = early_updates_.extract(update.at.key);
  if (early && early.mapped().update.at.generation == replica->generation) {
    Apply(*replica, early.mapped().from, early.mapped().update);
  }
}

void Replicas::AddReplica(const KeyStamp& at) {
  if (const auto old = replicas_.find(at.key); old != replicas_.end()) Erase(old->second);
  ReplicaState& state = context_.routing.AddReplicaState(at.key);
  replicas_.emplace(state.key, Replica{state, at.generation});
}

void Replicas::Apply(Replica& replica, MemberId from, const message::Update& update) {
  if (update.at.stamp < replica.stamp) return;
  const ReplicaValue& value = update.value;
  context_.local_store.Write(replica.state.key, value,
                             context_.peers[from].ToOwnClock(value.expiry));
  MarkUpdated(replica, update.at.stamp, value.kind);
  ResumeWaiters(replica.state.key);
}

void Replicas::MarkUpdated(Replica& replica, Stamp stamp, ReplicaValue::Kind kind) {
  replica.stamp = stamp;
  replica.kind = kind;
  if (kind == ReplicaValue::Kind::kNotReplicable) {
    replica.state.validity = ReplicaState::Validity::kInvalid;
  } else {
    replica.state.validity = kind == ReplicaValue::Kind::kItem
                                 ? ReplicaState::Validity::kValidIfStored
                                 : ReplicaState::Validity::kValid;
  }
}

void Replicas::KeepEarlyUpdate(MemberId from, message::Update update) {
  if (early_updates_.size() > context_.options.hot_keys) {
    early_updates_.clear();
    context_.peers.Broadcast(message::Renew{});
  }
  EarlyUpdate& kept = early_updates_[update.at.key];
  const auto order = [](const KeyStamp& at) { return std::pair(at.generation, at.stamp); };
  if (order(update.at) < order(kept.update.at)) return;
  kept = {from, std::move(update), context_.now + 4 * context_.options.lease};
}

void Replicas::OnDrop(MemberId from, const KeyStamp& at) {
  if (Replica* const replica = Find(at)) Erase(*replica);
  context_.peers.Send(from, message::Acknowledge{at, /*accepted=*/true});
}

void Replicas::OnUnlinked(MemberId peer) {
  for (auto next = replicas_.begin(); next != replicas_.end();) {
    Replica& replica = (next++)->second;
    if (context_.routing.OwnerOf(replica.state.key) == peer) Erase(replica);
  }
  early_updates_.clear();
  AbandonIf([](const Write& /*write*/) { return true; });
}

void Replicas::Tick() {
  AbandonIf([this](const Write& write) { return context_.now >= write.deadline; });
  for (auto next = waiters_.begin(); next != waiters_.end();) {
    const auto each = next++;
    if (context_.now < each->second.deadline) continue;
    for (protocol::PendingRequest& pending : each->second.requests) forward_(std::move(pending));
    waiters_.erase(each);
  }
  std::erase_if(early_updates_,
                [this](const auto& entry) { return context_.now >= entry.second.deadline; });
}

void Replicas::Erase(Replica& replica) {
  const ReplicaState& state = replica.state;
  dropped_.push_back(state.key);
  replicas_.erase(state.key);
  context_.routing.RemoveReplicaState(state);
  ResumeWaiters(dropped_.back());
}

void Replicas::RemoveDropped() {
  for (const std::string& key : std::exchange(dropped_, {})) {
    if (!Holds(key)) context_.local_store.Remove(key);
  }
}

std::vector<KeyStamp> Replicas::InvalidReplicas() {
  std::vector<KeyStamp> invalid_replicas;
  for (const auto& [key, replica] : replicas_) {
    const ReplicaState::Validity validity = replica.state.validity;
    const bool invalid = validity == ReplicaState::Validity::kInvalid &&
                         replica.kind != ReplicaValue::Kind::kNotReplicable;
    if (invalid || (validity == ReplicaState::Validity::kValidIfStored &&
                    !context_.local_store.KeepWarm(key))) {
      invalid_replicas.push_back({replica.state.key, replica.generation, replica.stamp});
    }
  }
  return invalid_replicas;
}

}  // namespace sherwood::group
