// Invariants, for a hot key in strong mode:
// - The store holds the newest acknowledged value unless a write is pending. The gate is shut then.
// - A command changes the store only when no copy is valid and no write is pending.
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
void OwnedKeys::ChangeAll(Change change) {
  for (auto next = keys_.begin(); next != keys_.end();) {
    HotKey& key = (next++)->second;
    change(key);
    Advance(key);
  }
}

void OwnedKeys::Serve(protocol::PendingRequest dispatch) {
  const protocol::ForwardedRequest& errand = *dispatch.errand;
  const auto found = keys_.find(errand.key);
  if (found == keys_.end()) return dispatch.reply(context_.RunAsHome(errand));
  HotKey& key = found->second;
  if (errand.intent == protocol::AccessType::kRead && key.pending.empty() && key.queue.empty()) {
    return dispatch.reply(context_.RunAsHome(errand));
  }
  if (queued_bytes_ > context_.queue_limit_bytes()) {
    return dispatch.Fail(protocol::ForwardedReply::Outcome::kBusy);
  }
  queued_bytes_ += QueuedBytes(errand);
  key.queue.push_back(std::move(dispatch));
  Advance(key);
}

bool OwnedKeys::HotKey::EndPendingWrite(Stamp stamp, MemberId writer) {
  const auto is_it = [=](const PendingWrite& write) {
    return write.stamp == stamp && write.writer == writer;
  };
  return std::erase_if(pending, is_it) > 0;
}

bool OwnedKeys::HotKey::has_only_reads_queued() const {
  return std::ranges::all_of(queue, [](const protocol::PendingRequest& each) {
    return each.errand->intent == protocol::AccessType::kRead;
  });
}

bool OwnedKeys::Accepts(const HotKey& key, Stamp stamp) const {
  constexpr int kMaxWritesBeforeReads = 4;
  return stamp > key.applied && context_.now >= context_.peers.doubt_until() && !key.round &&
         !key.leaving && !key.needs_round && key.has_only_reads_queued() &&
         key.writes_before_reads < kMaxWritesBeforeReads;
}

void OwnedKeys::OnInvalidate(MemberId from, const KeyStamp& at) {
  HotKey* const key = Find(at);
  const bool accepted = key != nullptr && Accepts(*key, at.stamp);
  if (key != nullptr) key->seen = std::max(key->seen, at.stamp);
  if (accepted) {
    if (!key->queue.empty()) ++key->writes_before_reads;
    key->pending.push_back({at.stamp, from, context_.now + context_.options.lease});
    Advance(*key);
  }
  context_.peers.Send(from, message::Acknowledge{at, accepted});
}

void OwnedKeys::OnAcknowledge(MemberId from, const KeyStamp& at) {
  HotKey* const key = Find(at);
  if (key == nullptr || !key->round || key->round->stamp != at.stamp) return;
  std::erase_if(key->round->unacknowledged,
                [from](const Round::Holder& holder) { return holder.member == from; });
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
    // In eventual mode the client has been answered, so the value here may be one that it replaced.
    if (context_.strong()) return;
    const auto reentered = keys_.find(at.key);
    if (reentered == keys_.end()) return context_.shelf.Remove(at.key);
    Forget(reentered->second, context_.StampAfter(reentered->second.seen));
    return Advance(reentered->second);
  }
  const bool was_pending = key->EndPendingWrite(at.stamp, from);
  // In eventual mode a round may have sent an older value, or built on it, under a higher stamp.
  // The write then takes effect after that round, and goes out again.
  if (context_.strong() ? was_pending && at.stamp > key->applied : at.stamp > key->replaced) {
    context_.shelf.Write(at.key, update.contents,
                         context_.peers[from].ToOwnClock(update.contents.expiry));
    key->needs_round = key->needs_round || at.stamp < key->applied;
    key->replaced = at.stamp;
    key->applied = std::max(key->applied, at.stamp);
    key->seen = std::max(key->seen, at.stamp);
    key->copied_an_item = update.contents.kind == ReplicaValue::Kind::kItem;
  }
  Advance(*key);
}

void OwnedKeys::OnLacking(const KeyStamp& at) {
  HotKey* const key = Find(at);
  if (key == nullptr) return;
  key->seen = std::max(key->seen, at.stamp);
  key->needs_round = true;
  Advance(*key);
}

void OwnedKeys::OnUnlinked(MemberId peer) {
  ChangeAll([&](HotKey& key) {
    if (!context_.strong()) Forget(key, context_.StampAfter(key.seen));
    for (PendingWrite& write : key.pending) {
      if (write.writer == peer) write.deadline = context_.now;
    }
    key.leaving = true;
  });
}

void OwnedKeys::Tick() {
  if (std::exchange(waiting_, false)) ChangeAll([](HotKey& /*key*/) {});
}

void OwnedKeys::UseRoomOnLinks() {
  if (waiting_for_room_ && std::ranges::all_of(context_.peers, &Peer::has_room_for_updates)) {
    waiting_for_room_ = false;
    Tick();
  }
}

void OwnedKeys::Advance(HotKey& key) {
  std::erase_if(key.pending, [&](const PendingWrite& write) {
    if (context_.now < write.deadline) return false;
    if (write.stamp > key.applied) Forget(key, write.stamp);
    return true;
  });
  key.gate.state = key.pending.empty() ? ReplicaState::State::kOpen : ReplicaState::State::kShut;
  while (key.pending.empty() && key.has_own_work()) {
    if (!key.round) {
      if (key.has_only_reads_queued()) Reply(RunQueue(key));
      if (!key.has_own_work()) break;
      BeginRound(key);
    }
    if (!key.round || !IsOver(*key.round)) break;
    if (!FinishRound(key, *std::exchange(key.round, std::nullopt))) return;
  }
  waiting_ = waiting_ || key.round || !key.pending.empty();
}

void OwnedKeys::BeginRound(HotKey& key) {
  key.seen = context_.StampAfter(key.seen);
  Round& round = key.round.emplace(Round{.stamp = key.seen, .drops = key.leaving});
  if (!round.drops) context_.counters.rounds.Add();
  if (!round.drops && !context_.strong()) return;

  round.not_before = context_.peers.doubt_until();
  for (const Peer& peer : context_.peers) {
    if (peer.granted_until == BootTime()) continue;
    round.unacknowledged.push_back({peer.id, peer.granted_until});
  }
  const KeyStamp at{key.gate.key, key.generation, round.stamp};
  context_.peers.Broadcast(round.drops ? Message(message::Drop{at}) : message::Invalidate{at});
}

bool OwnedKeys::IsOver(const Round& round) {
  // With no acknowledgements to wait for, nothing else keeps the updates from flooding a link.
  if (!context_.strong() && !round.drops &&
      !std::ranges::all_of(context_.peers, &Peer::has_room_for_updates)) {
    waiting_for_room_ = true;
    return false;
  }
  return context_.now >= round.not_before &&
         std::ranges::all_of(round.unacknowledged, [this](const Round::Holder& holder) {
           return context_.now >= holder.leased_until;
         });
}

bool OwnedKeys::FinishRound(HotKey& key, const Round& round) {
  // A peer that did not acknowledge may have answered a write that never got here.
  if (!context_.strong() && round.drops && !round.unacknowledged.empty()) {
    Forget(key, context_.StampAfter(key.seen));
  }
  if (round.drops || !key.queue.empty()) context_.shelf.store().RaiseCas(key.seen + 1);
  const bool held = context_.shelf.Holds(key.gate.key);
  std::vector<Answered> answers = RunQueue(key);
  key.needs_round = false;
  if (round.drops) {
    Erase(key);
  } else if (!key.leaving) {
    const bool deleted = !SendValue(key, /*introduces=*/false) && held;
    const auto sets = [](const Answered& each) {
      return each.dispatch.errand->intent == protocol::AccessType::kSet;
    };
    if (deleted || std::ranges::any_of(answers, sets)) key.replaced = key.applied;
  }
  // After the update, so that a client reads its own write from its server's copy.
  Reply(std::move(answers));
  return !round.drops;
}

std::vector<OwnedKeys::Answered> OwnedKeys::RunQueue(HotKey& key) {
  std::vector<Answered> answers;
  key.writes_before_reads = 0;
  for (protocol::PendingRequest& dispatch : std::exchange(key.queue, {})) {
    queued_bytes_ -= QueuedBytes(*dispatch.errand);
    protocol::ForwardedReply reply = context_.RunAsHome(*dispatch.errand);
    answers.push_back({std::move(dispatch), std::move(reply)});
  }
  return answers;
}

void OwnedKeys::Reply(std::vector<Answered> answers) {
  for (Answered& each : answers) each.dispatch.reply(std::move(each.reply));
}

// The stamp is above every CAS given out here, so that the next writer's CAS is a new one too.
bool OwnedKeys::SendValue(HotKey& key, bool introduces) {
  key.applied = key.seen =
      context_.StampAfter(std::max(key.seen, context_.shelf.store().next_cas()));
  if (introduces) key.generation = key.replaced = key.applied;
  ReplicaValue contents = context_.shelf.Read(key.gate.key);
  const ReplicaValue::Kind kind = contents.kind;
  key.copied_an_item = kind == ReplicaValue::Kind::kItem;
  context_.peers.Broadcast(message::Update{
      {key.gate.key, key.generation, key.applied}, introduces, std::move(contents)});
  return kind != ReplicaValue::Kind::kNothing;
}

void OwnedKeys::Forget(HotKey& key, Stamp stamp) {
  context_.shelf.Remove(key.gate.key);
  context_.counters.forgotten.Add();
  key.applied = key.replaced = stamp;
  key.seen = std::max(key.seen, stamp);
  key.needs_round = true;
}

void OwnedKeys::Erase(HotKey& key) {
  const ReplicaState& gate = key.gate;
  keys_.erase(gate.key);
  context_.routes.RemoveGate(gate);
  context_.counters.own_hot_keys.Set(keys_.size());
}

bool OwnedKeys::Become(std::span<const std::string> wanted) {
  const std::unordered_set<std::string_view> staying(wanted.begin(), wanted.end());
  ChangeAll([&](HotKey& key) {
    key.leaving = key.leaving || !staying.contains(key.gate.key);
    // The copies follow an eviction here.
    if (key.copied_an_item && !context_.shelf.KeepWarm(key.gate.key)) key.needs_round = true;
  });

  bool complete = true;
  std::vector<HotKey*> entering;
  for (const std::string& name : wanted) {
    if (const auto found = keys_.find(name); found != keys_.end()) {
      complete = complete && !found->second.leaving;
    } else if (context_.routes.Owns(name)) {
      ReplicaState& gate = context_.routes.AddGate(name);
      gate.state = ReplicaState::State::kOpen;
      entering.push_back(&keys_.emplace(gate.key, HotKey{gate}).first->second);
    }
  }
  // After this no worker is in the middle of writing one of them.
  context_.routes.Publish();
  for (HotKey* key : entering) SendValue(*key, /*introduces=*/true);
  context_.counters.own_hot_keys.Set(keys_.size());
  return complete;
}

void OwnedKeys::DropDisowned() {
  for (auto next = keys_.begin(); next != keys_.end();) {
    HotKey& key = (next++)->second;
    if (context_.routes.Owns(key.gate.key)) continue;
    Reply(RunQueue(key));  // which fails each command
    Erase(key);
  }
}

}  // namespace sherwood::group
