// Invariant, in strong mode: only a value that every other copy has made way for is put in the
// store. So a worker that passes an open gate reads that value or a later one.

#include "group/replication/replicas.h"

#include <algorithm>
#include <utility>

namespace sherwood::group {
namespace {

// A write takes a round trip. One that takes this part of a lease is in trouble, and those that
// wait for it go to the home.
constexpr int kWaitsPerLease = 16;

}  // namespace

Replicas::Copy* Replicas::Find(const KeyStamp& at) {
  const auto found = copies_.find(at.key);
  return found != copies_.end() && found->second.generation == at.generation ? &found->second
                                                                             : nullptr;
}

void Replicas::Serve(protocol::PendingRequest dispatch) {
  const protocol::ForwardedRequest& errand = *dispatch.errand;
  const auto found = copies_.find(errand.key);
  if (errand.command.size() > LocalStore::kMaxCopyBytes || found == copies_.end() ||
      found->second.kind == ReplicaValue::Kind::kNotReplicable ||
      context_.now >= context_.routes.lease(context_.routes.HomeOf(errand.key)) ||
      context_.now >= context_.routes.serve_until()) {
    return forward_(std::move(dispatch));
  }
  Copy& copy = found->second;
  if (copy.gate.state == ReplicaState::State::kShut) {
    const BootTime deadline = context_.now + context_.options.lease / kWaitsPerLease;
    waiters_.try_emplace(errand.key, Waiters{.deadline = deadline})
        .first->second.dispatches.push_back(std::move(dispatch));
  } else if (errand.intent == protocol::AccessType::kSet && CanLead(errand)) {
    Lead(copy, std::move(dispatch));
  } else if (errand.intent == protocol::AccessType::kRead &&
             (copy.kind == ReplicaValue::Kind::kNothing || context_.shelf.Holds(errand.key))) {
    context_.routes.CountLateCopyRead();
    dispatch.reply(context_.host.runner.Run(errand, 0));
  } else {
    forward_(std::move(dispatch));
  }
}

// The reads go first, as the first `set` shuts the gate again.
void Replicas::ResumeWaiters(const std::string& key) {
  auto waiters = waiters_.extract(key);
  if (!waiters) return;
  std::vector<protocol::PendingRequest> sets;
  for (protocol::PendingRequest& dispatch : waiters.mapped().dispatches) {
    if (dispatch.errand->intent == protocol::AccessType::kSet) {
      sets.push_back(std::move(dispatch));
    } else {
      Serve(std::move(dispatch));
    }
  }
  // Each would take a round trip of its own here, where at the home they share one.
  for (size_t i = 0; i < sets.size(); ++i) {
    i == 0 ? Serve(std::move(sets[i])) : forward_(std::move(sets[i]));
  }
}

bool Replicas::CanLead(const protocol::ForwardedRequest& errand) {
  // A peer whose lease has lapsed is likely to keep the write waiting.
  const auto ready = [this](const Peer& peer) {
    return peer.roomy() && context_.now < context_.routes.lease(peer.id);
  };
  return !writes_.contains(errand.key) && std::ranges::all_of(context_.peers, ready);
}

void Replicas::Lead(Copy& copy, protocol::PendingRequest dispatch) {
  copy.stamp = context_.StampAfter(copy.stamp);
  if (!context_.strong()) return Commit(copy, dispatch);

  copy.gate.state = ReplicaState::State::kShut;
  Write write{.dispatch = std::move(dispatch),
              .at = {copy.gate.key, copy.generation, copy.stamp},
              .deadline = context_.now + context_.options.lease / 2};
  for (const Peer& peer : context_.peers) write.unacknowledged.set(peer.id);
  context_.peers.Broadcast(message::Invalidate{write.at});
  writes_.emplace(copy.gate.key, std::move(write));
}

void Replicas::OnAcknowledge(MemberId from, const message::Acknowledge& acknowledge) {
  const KeyStamp& at = acknowledge.at;
  const auto found = writes_.find(at.key);
  if (found == writes_.end() || found->second.at.stamp != at.stamp) return;
  Write& write = found->second;
  Copy* const copy = Find(write.at);
  if (!acknowledge.accepted || copy == nullptr || copy->stamp != at.stamp) {
    return AbandonIf([&](const Write& each) { return &each == &write; });
  }
  if (write.unacknowledged.reset(from).any()) return;
  Commit(*copy, write.dispatch);
  writes_.erase(found);
  ResumeWaiters(at.key);
}

void Replicas::Commit(Copy& copy, const protocol::PendingRequest& dispatch) {
  protocol::ForwardedReply reply = context_.host.runner.Run(*dispatch.errand, /*cas=*/copy.stamp);
  ReplicaValue contents = context_.shelf.Read(copy.gate.key);
  Open(copy, copy.stamp, contents.kind);
  context_.peers.Broadcast(message::Update{.at = {copy.gate.key, copy.generation, copy.stamp},
                                           .contents = std::move(contents)});
  context_.counters.all_peers_writes.Add();
  dispatch.reply(std::move(reply));
}

// Nothing has seen the value, so sending it to the home is no second try of an unknown outcome.
void Replicas::AbandonIf(const std::function<bool(const Write&)>& doomed) {
  std::vector<Write> abandoned;
  std::erase_if(writes_, [&](const auto& entry) {
    if (!doomed(entry.second)) return false;
    abandoned.push_back(entry.second);
    return true;
  });
  for (Write& write : abandoned) {
    context_.counters.abandoned_writes.Add();
    context_.peers.Send(context_.routes.HomeOf(write.at.key), message::Abandon{write.at});
    forward_(std::move(write.dispatch));
  }
}

void Replicas::OnInvalidate(MemberId from, const KeyStamp& at) {
  Copy* const copy = Find(at);
  if (copy != nullptr && at.stamp > copy->stamp) {
    copy->stamp = at.stamp;
    copy->gate.state = ReplicaState::State::kShut;
  }
  context_.peers.Send(from, message::Acknowledge{at, /*accepted=*/copy != nullptr});
}

void Replicas::OnUpdate(MemberId from, message::Update update) {
  const bool from_home = from == context_.routes.HomeOf(update.at.key);
  if (update.introduces && from_home) Introduce(update.at);
  Copy* const copy = Find(update.at);
  if (copy == nullptr) {
    if (!from_home && !context_.strong()) KeepForLater(from, std::move(update));
    return;
  }
  Apply(*copy, from, update);
  if (!update.introduces) return;
  const auto early = early_updates_.extract(update.at.key);
  if (early && early.mapped().update.at.generation == copy->generation) {
    Apply(*copy, early.mapped().from, early.mapped().update);
  }
}

void Replicas::Introduce(const KeyStamp& at) {
  if (const auto old = copies_.find(at.key); old != copies_.end()) Erase(old->second);
  ReplicaState& gate = context_.routes.AddGate(at.key);
  copies_.emplace(gate.key, Copy{gate, at.generation});
}

void Replicas::Apply(Copy& copy, MemberId from, const message::Update& update) {
  if (update.at.stamp < copy.stamp) return;
  const ReplicaValue& contents = update.contents;
  context_.shelf.Write(copy.gate.key, contents, context_.peers[from].ToOwnClock(contents.expiry));
  Open(copy, update.at.stamp, contents.kind);
  ResumeWaiters(copy.gate.key);
}

void Replicas::Open(Copy& copy, Stamp stamp, ReplicaValue::Kind kind) {
  copy.stamp = stamp;
  copy.kind = kind;
  if (kind == ReplicaValue::Kind::kNotReplicable) {
    copy.gate.state = ReplicaState::State::kShut;
  } else {
    copy.gate.state = kind == ReplicaValue::Kind::kItem ? ReplicaState::State::kOpenIfStored
                                                        : ReplicaState::State::kOpen;
  }
}

void Replicas::KeepForLater(MemberId from, message::Update update) {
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
  if (Copy* const copy = Find(at)) Erase(*copy);
  context_.peers.Send(from, message::Acknowledge{at, /*accepted=*/true});
}

void Replicas::OnUnlinked(MemberId peer) {
  for (auto next = copies_.begin(); next != copies_.end();) {
    Copy& copy = (next++)->second;
    if (context_.routes.HomeOf(copy.gate.key) == peer) Erase(copy);
  }
  early_updates_.clear();
  AbandonIf([](const Write& /*write*/) { return true; });
}

void Replicas::Tick() {
  AbandonIf([this](const Write& write) { return context_.now >= write.deadline; });
  for (auto next = waiters_.begin(); next != waiters_.end();) {
    const auto each = next++;
    if (context_.now < each->second.deadline) continue;
    for (protocol::PendingRequest& dispatch : each->second.dispatches)
      forward_(std::move(dispatch));
    waiters_.erase(each);
  }
  std::erase_if(early_updates_,
                [this](const auto& entry) { return context_.now >= entry.second.deadline; });
}

void Replicas::Erase(Copy& copy) {
  const ReplicaState& gate = copy.gate;
  dropped_.push_back(gate.key);
  copies_.erase(gate.key);
  context_.routes.RemoveGate(gate);
  ResumeWaiters(dropped_.back());
}

void Replicas::RemoveDropped() {
  for (const std::string& key : std::exchange(dropped_, {})) {
    if (!Holds(key)) context_.shelf.Remove(key);
  }
}

std::vector<KeyStamp> Replicas::Lacking() {
  std::vector<KeyStamp> lacking;
  for (const auto& [key, copy] : copies_) {
    const ReplicaState::State state = copy.gate.state;
    const bool shut =
        state == ReplicaState::State::kShut && copy.kind != ReplicaValue::Kind::kNotReplicable;
    if (shut || (state == ReplicaState::State::kOpenIfStored && !context_.shelf.KeepWarm(key))) {
      lacking.push_back({copy.gate.key, copy.generation, copy.stamp});
    }
  }
  return lacking;
}

}  // namespace sherwood::group
