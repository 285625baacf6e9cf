// Invariants, for a hot key in strong mode:
// - The store holds the newest acknowledged value unless a write is pending. The key's ReplicaState
//   is invalid then.
// - A command changes the store only when no replica is valid and no write is pending.
// - No write is accepted while a change waits here, and only a few while reads do. So none starves.

#include "group/replication/owned_keys.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace sherwood::group {

OwnedKeys::HotKey* OwnedKeys::Find(const KeyStamp& at) {
  const auto found = keys_.find(at.key);
  return found != keys_.end() && found->second.generation == at.generation ? &found->second
                                                                           : nullptr;
}

template <typename Change>
void OwnedKeys::ChangeAndAdvanceAll(Change change) {
  for (auto next = keys_.begin(); next != keys_.end();) {
    HotKey& key = (next++)->second;
    change(key);
    Advance(key);
  }
}

void OwnedKeys::Serve(protocol::PendingRequest pending) {
  const protocol::ForwardedRequest& request = *pending.request;
  const auto found = keys_.find(request.key);
  if (found == keys_.end()) return pending.reply(context_.RunAsOwner(request));
  HotKey& key = found->second;
  if (request.access == protocol::AccessType::kRead && key.pending_writes.empty() &&
      key.queue.empty()) {
    return pending.reply(context_.RunAsOwner(request));
  }
  if (queued_bytes_ > context_.queue_limit_bytes()) {
    return pending.Fail(protocol::ForwardedReply::Outcome::kBusy);
  }
  queued_bytes_ += QueuedBytes(request);
  key.queue.push_back(std::move(pending));
  Advance(key);
}

bool OwnedKeys::HotKey::EndPendingWrite(Stamp stamp, MemberId writer) {
  const auto matches = [=](const PendingWrite& write) {
    return write.stamp == stamp && write.writer == writer;
  };
  return std::erase_if(pending_writes, matches) > 0;
}

bool OwnedKeys::HotKey::has_only_reads_queued() const {
  return std::ranges::all_of(queue, [](const protocol::PendingRequest& each) {
    return each.request->access == protocol::AccessType::kRead;
  });
}

bool OwnedKeys::Accepts(const HotKey& key, Stamp stamp) const {
  constexpr int kMaxWritesBeforeReads = 4;
  return stamp > key.applied && context_.now >= context_.peers.lease_fence() && !key.invalidation &&
         !key.leaving && !key.needs_invalidation && key.has_only_reads_queued() &&
         key.writes_before_reads < kMaxWritesBeforeReads;
}

void OwnedKeys::OnInvalidate(MemberId from, const KeyStamp& at) {
  HotKey* const key = Find(at);
  const bool accepted = key != nullptr && Accepts(*key, at.stamp);
  if (key != nullptr) key->highest_seen = std::max(key->highest_seen, at.stamp);
  if (accepted) {
    if (!key->queue.empty()) ++key->writes_before_reads;
    key->pending_writes.push_back({at.stamp, from, context_.now + context_.options.lease});
    Advance(*key);
  }
  context_.peers.Send(from, message::Acknowledge{at, accepted});
}

void OwnedKeys::OnAcknowledge(MemberId from, const KeyStamp& at) {
  HotKey* const key = Find(at);
  if (key == nullptr || !key->invalidation || key->invalidation->stamp != at.stamp) return;
  std::erase_if(key->invalidation->unacknowledged,
                [from](const Invalidation::Leaseholder& holder) { return holder.member == from; });
  Advance(*key);
}

void OwnedKeys::OnAbandon(MemberId from, const KeyStamp& at) {
  HotKey* const key = Find(at);
  if (key == nullptr) return;
  key->EndPendingWrite(at.stamp, from);
  Advance(*key);
}

void OwnedKeys::OnUpdate(MemberId from, const message::Update& update) {
  const KeyStamp& at = update.at;
  HotKey* const key = Find(at);
  if (key == nullptr) {
    // In eventual mode the writer has already answered its client, so the value here may be stale
    // and must be deleted.
    if (context_.strong()) return;
    const auto reentered = keys_.find(at.key);
    if (reentered == keys_.end()) return context_.local_store.Remove(at.key);
    DeleteValueInDoubt(reentered->second, context_.StampAfter(reentered->second.highest_seen));
    return Advance(reentered->second);
  }
  const bool was_pending = key->EndPendingWrite(at.stamp, from);
  // In eventual mode this server may already have broadcast an older value, or one derived from it,
  // under a higher stamp. The write is then ordered after that change, and is broadcast again.
  if (context_.strong() ? was_pending && at.stamp > key->applied : at.stamp > key->replaced) {
    context_.local_store.Write(at.key, update.value,
                               context_.peers[from].ToOwnClock(update.value.expiry));
    key->needs_invalidation = key->needs_invalidation || at.stamp < key->applied;
    key->replaced = at.stamp;
    key->applied = std::max(key->applied, at.stamp);
    key->highest_seen = std::max(key->highest_seen, at.stamp);
    key->replicated_an_item = update.value.kind == ReplicaValue::Kind::kItem;
  }
  Advance(*key);
}

void OwnedKeys::OnInvalidReplica(const KeyStamp& at) {
  HotKey* const key = Find(at);
  if (key == nullptr) return;
  key->highest_seen = std::max(key->highest_seen, at.stamp);
  key->needs_invalidation = true;
  Advance(*key);
}

void OwnedKeys::OnUnlinked(MemberId peer) {
  ChangeAndAdvanceAll([&](HotKey& key) {
    if (!context_.strong()) DeleteValueInDoubt(key, context_.StampAfter(key.highest_seen));
    for (PendingWrite& write : key.pending_writes) {
      if (write.writer == peer) write.deadline = context_.now;
    }
    key.leaving = true;
  });
}

void OwnedKeys::Tick() {
  if (std::exchange(waiting_, false)) ChangeAndAdvanceAll([](HotKey& /*key*/) {});
}

void OwnedKeys::ResumeIfLinksHaveRoom() {
  if (waiting_for_room_ && std::ranges::all_of(context_.peers, &Peer::has_room_for_updates)) {
    waiting_for_room_ = false;
    Tick();
  }
}

void OwnedKeys::Advance(HotKey& key) {
  std::erase_if(key.pending_writes, [&](const PendingWrite& write) {
    if (context_.now < write.deadline) return false;
    if (write.stamp > key.applied) DeleteValueInDoubt(key, write.stamp);
    return true;
  });
  key.state.validity = key.pending_writes.empty() ? ReplicaState::Validity::kValid
                                                  : ReplicaState::Validity::kInvalid;
  while (key.pending_writes.empty() && key.has_own_work()) {
    if (!key.invalidation) {
      if (key.has_only_reads_queued()) Reply(RunQueue(key));
      if (!key.has_own_work()) break;
      BeginInvalidation(key);
    }
    if (!key.invalidation || !IsComplete(*key.invalidation)) break;
    if (!FinishInvalidation(key, *std::exchange(key.invalidation, std::nullopt))) return;
  }
  waiting_ = waiting_ || key.invalidation || !key.pending_writes.empty();
}

void OwnedKeys::BeginInvalidation(HotKey& key) {
  key.highest_seen = context_.StampAfter(key.highest_seen);
  Invalidation& invalidation =
      key.invalidation.emplace(Invalidation{.stamp = key.highest_seen, .drops = key.leaving});
  if (!invalidation.drops) context_.counters.invalidations.Add();
  if (!invalidation.drops && !context_.strong()) return;

  invalidation.not_before = context_.peers.lease_fence();
  for (const Peer& peer : context_.peers) {
    if (peer.granted_until == BootTime()) continue;
    invalidation.unacknowledged.push_back({peer.id, peer.granted_until});
  }
  const KeyStamp at{key.state.key, key.generation, invalidation.stamp};
  context_.peers.Broadcast(invalidation.drops ? Message(message::Drop{at})
                                              : message::Invalidate{at});
}

bool OwnedKeys::IsComplete(const Invalidation& invalidation) {
  // Eventual mode waits for no acknowledgements, so this is the updates' only backpressure.
  if (!context_.strong() && !invalidation.drops &&
      !std::ranges::all_of(context_.peers, &Peer::has_room_for_updates)) {
    waiting_for_room_ = true;
    return false;
  }
  return context_.now >= invalidation.not_before &&
         std::ranges::all_of(invalidation.unacknowledged,
                             [this](const Invalidation::Leaseholder& holder) {
                               return context_.now >= holder.leased_until;
                             });
}

bool OwnedKeys::FinishInvalidation(HotKey& key, const Invalidation& invalidation) {
  // A peer that did not acknowledge may have answered a write that never got here.
  if (!context_.strong() && invalidation.drops && !invalidation.unacknowledged.empty()) {
    DeleteValueInDoubt(key, context_.StampAfter(key.highest_seen));
  }
  if (invalidation.drops || !key.queue.empty()) {
    context_.local_store.store().RaiseCas(key.highest_seen + 1);
  }
  const bool held = context_.local_store.Holds(key.state.key);
  std::vector<Answered> answers = RunQueue(key);
  key.needs_invalidation = false;
  if (invalidation.drops) {
    Erase(key);
  } else if (!key.leaving) {
    const bool deleted = !BroadcastValue(key, /*enters_hot_set=*/false) && held;
    const auto sets = [](const Answered& each) {
      return each.pending.request->access == protocol::AccessType::kSet;
    };
    if (deleted || std::ranges::any_of(answers, sets)) key.replaced = key.applied;
  }
  // Reply after the broadcast, so that a client reads its own write from its server's replica.
  Reply(std::move(answers));
  return !invalidation.drops;
}

std::vector<OwnedKeys::Answered> OwnedKeys::RunQueue(HotKey& key) {
  std::vector<Answered> answers;
  key.writes_before_reads = 0;
  for (protocol::PendingRequest& pending : std::exchange(key.queue, {})) {
    queued_bytes_ -= QueuedBytes(*pending.request);
    protocol::ForwardedReply reply = context_.RunAsOwner(*pending.request);
    answers.push_back({std::move(pending), std::move(reply)});
  }
  return answers;
}

void OwnedKeys::Reply(std::vector<Answered> answers) {
  for (Answered& each : answers) each.pending.reply(std::move(each.reply));
}

// The stamp exceeds every CAS issued here, so that the next writer's CAS is new too.
bool OwnedKeys::BroadcastValue(HotKey& key, bool enters_hot_set) {
  key.applied = key.highest_seen =
      context_.StampAfter(std::max(key.highest_seen, context_.local_store.store().next_cas()));
  if (enters_hot_set) key.generation = key.replaced = key.applied;
  ReplicaValue value = context_.local_store.Read(key.state.key);
  const ReplicaValue::Kind kind = value.kind;
  key.replicated_an_item = kind == ReplicaValue::Kind::kItem;
  context_.peers.Broadcast(message::Update{
      {key.state.key, key.generation, key.applied}, enters_hot_set, std::move(value)});
  return kind != ReplicaValue::Kind::kNothing;
}

void OwnedKeys::DeleteValueInDoubt(HotKey& key, Stamp stamp) {
  context_.local_store.Remove(key.state.key);
  context_.counters.forgotten.Add();
  key.applied = key.replaced = stamp;
  key.highest_seen = std::max(key.highest_seen, stamp);
  key.needs_invalidation = true;
}

void OwnedKeys::Erase(HotKey& key) {
  const ReplicaState& state = key.state;
  keys_.erase(state.key);
  context_.routing.RemoveReplicaState(state);
  context_.counters.own_hot_keys.Set(keys_.size());
}

bool OwnedKeys::SetHotKeys(std::span<const std::string> wanted) {
  const std::unordered_set<std::string_view> staying(wanted.begin(), wanted.end());
  ChangeAndAdvanceAll([&](HotKey& key) {
    key.leaving = key.leaving || !staying.contains(key.state.key);
    // If the item was evicted here, its replicas must go too.
    if (key.replicated_an_item && !context_.local_store.KeepWarm(key.state.key)) {
      key.needs_invalidation = true;
    }
  });

  bool complete = true;
  std::vector<HotKey*> entering;
  for (const std::string& name : wanted) {
    if (const auto found = keys_.find(name); found != keys_.end()) {
      complete = complete && !found->second.leaving;
    } else if (context_.routing.Owns(name)) {
      ReplicaState& state = context_.routing.AddReplicaState(name);
      state.validity = ReplicaState::Validity::kValid;
      entering.push_back(&keys_.emplace(state.key, HotKey{state}).first->second);
    }
  }
  // Once this returns, no worker is still writing an entering key directly.
  context_.routing.Publish();
  for (HotKey* key : entering) BroadcastValue(*key, /*enters_hot_set=*/true);
  context_.counters.own_hot_keys.Set(keys_.size());
  return complete;
}

void OwnedKeys::DropDisowned() {
  for (auto next = keys_.begin(); next != keys_.end();) {
    HotKey& key = (next++)->second;
    if (context_.routing.Owns(key.state.key)) continue;
    Reply(RunQueue(key));  // which fails each command
    Erase(key);
  }
}

}  // namespace sherwood::group
