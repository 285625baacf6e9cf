#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "group/state/member_context.h"

namespace sherwood::group {

// The hot keys that this server owns. It orders their writes and keeps their replicas coherent. Not
// thread-safe.
class OwnedKeys {
 public:
  explicit OwnedKeys(MemberContext& context) : context_(context) {}

  bool Holds(std::string_view key) const { return keys_.contains(key); }
  bool empty() const { return keys_.empty(); }

  // Runs a command for one of this server's keys, hot or cold, now or once its replicas allow.
  void Serve(protocol::PendingRequest pending);

  void OnInvalidate(MemberId from, const KeyStamp& at);
  void OnAcknowledge(MemberId from, const KeyStamp& at);
  void OnAbandon(MemberId from, const KeyStamp& at);
  void OnUpdate(MemberId from, const message::Update& update);
  // A peer's replica is invalid or gone.
  void OnInvalidReplica(const KeyStamp& at);
  void OnUnlinked(MemberId peer);
  void Tick();
  // Call after every event.
  void ResumeIfLinksHaveRoom();

  // Starts to make `wanted` the hot keys. A key that is still leaving cannot enter yet; the result
  // is then false, and the caller must try again later.
  bool SetHotKeys(std::span<const std::string> wanted);
  // Drops at once the keys that this server no longer owns.
  void DropDisowned();

 private:
  // An All Peers write that was accepted, and has not been updated or abandoned.
  struct PendingWrite {
    Stamp stamp = 0;
    MemberId writer = 0;
    BootTime deadline;
  };
  // An Invalidate or a Drop that was broadcast. It is complete when every leaseholder has
  // acknowledged it or lost its lease.
  struct Invalidation {
    struct Leaseholder {
      MemberId member = 0;
      BootTime leased_until;
    };

    Stamp stamp = 0;
    bool drops = false;
    BootTime not_before;
    std::vector<Leaseholder> unacknowledged;
  };
  struct HotKey {
    bool has_own_work() const {
      return invalidation || !queue.empty() || leaving || needs_invalidation;
    }
    bool has_only_reads_queued() const;
    // False if no such write was pending.
    bool EndPendingWrite(Stamp stamp, MemberId writer);

    ReplicaState& state;
    Stamp generation = 0;
    // The stamp of the value in the store, and the highest that any server is known to have used.
    Stamp applied = 0;
    Stamp highest_seen = 0;
    // The stamp of the last blind write: one that did not depend on the value before it.
    Stamp replaced = 0;
    // How many writes were accepted since the first of the queued reads came.
    int writes_before_reads = 0;
    bool replicated_an_item = false;
    bool leaving = false;
    // The replicas may differ from the store, so they need an update even if no command is queued.
    bool needs_invalidation = false;
    std::vector<PendingWrite> pending_writes;
    std::vector<protocol::PendingRequest> queue;
    std::optional<Invalidation> invalidation;
  };

  struct Answered {
    protocol::PendingRequest pending;
    protocol::ForwardedReply reply;
  };

  // Null unless the key is hot in that generation.
  HotKey* Find(const KeyStamp& at);
  bool Accepts(const HotKey& key, Stamp stamp) const;
  // Runs the key's state machine until it has to wait. It may erase the key.
  void Advance(HotKey& key);
  template <typename Change>
  void ChangeAndAdvanceAll(Change change);
  void BeginInvalidation(HotKey& key);
  bool IsComplete(const Invalidation& invalidation);
  // False if the key has left the hot set.
  bool FinishInvalidation(HotKey& key, const Invalidation& invalidation);
  std::vector<Answered> RunQueue(HotKey& key);
  static void Reply(std::vector<Answered> answers);
  // Returns whether the key has an item.
  bool BroadcastValue(HotKey& key, bool enters_hot_set);
  // Deletes the value, as a write with that stamp may have replaced it.
  void DeleteValueInDoubt(HotKey& key, Stamp stamp);
  void Erase(HotKey& key);

  MemberContext& context_;
  // Each map key points into its ReplicaState.
  std::unordered_map<std::string_view, HotKey> keys_;
  size_t queued_bytes_ = 0;
  // Whether some key may be waiting for a deadline, and whether for room in an outbox.
  bool waiting_ = false;
  bool waiting_for_room_ = false;
};

}  // namespace sherwood::group
