// Read-copy-update. A worker marks its reader slot and then loads the current version; Publish
// stores the next version and then waits for the marked slots. Both are sequentially consistent, so
// one of them sees the other.

#include "group/state/routing_table.h"

#include <boost/unordered/unordered_flat_map.hpp>
#include <thread>
#include <utility>

namespace sherwood::group {

struct RoutingTable::Version {
  struct Hasher {
    using is_avalanching = void;  // NOLINT(readability-identifier-naming)
    size_t operator()(std::string_view key) const { return GroupHash(key); }
  };

  std::shared_ptr<const Ring> ring;
  MemberId self = 0;
  SlotSet owned;
  boost::unordered_flat_map<std::string_view, std::shared_ptr<const ReplicaState>, Hasher>
      replica_states;
};

class RoutingTable::WorkerHandle final : public protocol::RouterHandle {
 public:
  WorkerHandle(RoutingTable& table, ReaderSlot& reader, store::Accessor& accessor)
      : table_(table), reader_(reader), accessor_(accessor) {}

  void ReadLock() override {
    ++reader_.sequence;
    version_ = table_.current_.load();
    // The commands arrived before this clock reading, so they can be linearized here. A later pause
    // delays their replies but does not make them stale.
    now_ = table_.clock_();
  }
  void ReadUnlock() override {
    reader_.sequence.store(reader_.sequence.load(std::memory_order_relaxed) + 1,
                           std::memory_order_release);
  }

  Path Route(const Key& key, protocol::AccessType access) override {
    if (now_ >= table_.serve_until()) return Path::kOwner;
    const size_t slot = Ring::SlotOf(GroupHash(key.text));
    const auto found = version_->replica_states.find(key.text);
    if (found == version_->replica_states.end()) {
      return version_->owned[slot] ? Path::kLocal : Path::kOwner;
    }

    const ReplicaState& state = *found->second;
    const MemberId owner = version_->ring->OwnerOfSlot(slot);
    const bool is_owner = owner == version_->self;
    if (access == protocol::AccessType::kRead &&
        (is_owner ? IsValid(state, key) : MayReadReplica(state, key, owner))) {
      return Path::kLocal;
    }
    return access == protocol::AccessType::kChange || is_owner ? Path::kOwner : Path::kReplica;
  }

 private:
  bool IsValid(const ReplicaState& state, const Key& key) {
    const ReplicaState::Validity validity = state.validity;
    return validity == ReplicaState::Validity::kValid ||
           (validity == ReplicaState::Validity::kValidIfStored && !accessor_.WouldMiss(key));
  }

  // Check the lease before the validity: every invalidation that preceded the lease's grant is then
  // visible.
  bool MayReadReplica(const ReplicaState& state, const Key& key, MemberId owner) {
    if (now_ >= table_.lease(owner) || !IsValid(state, key)) return false;
    reader_.replica_reads.Add();
    return true;
  }

  RoutingTable& table_;
  ReaderSlot& reader_;
  store::Accessor& accessor_;
  const Version* version_ = nullptr;
  BootTime now_;
};

RoutingTable::RoutingTable(std::function<BootTime()> clock) : clock_(std::move(clock)) {
  Publish();
}

RoutingTable::~RoutingTable() = default;

std::unique_ptr<protocol::RouterHandle> RoutingTable::NewHandle(store::Accessor& accessor) {
  const std::scoped_lock lock(mutex_);
  return std::make_unique<WorkerHandle>(*this, readers_.emplace_back(), accessor);
}

std::vector<std::string> RoutingTable::HotSet() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> keys;
  keys.reserve(published_->replica_states.size());
  for (const auto& [key, state] : published_->replica_states) keys.emplace_back(key);
  return keys;
}

uint64_t RoutingTable::replica_reads() const {
  const std::scoped_lock lock(mutex_);
  uint64_t reads = deferred_replica_reads_.value();
  for (const ReaderSlot& reader : readers_) reads += reader.replica_reads.value();
  return reads;
}

void RoutingTable::SetRing(std::shared_ptr<const Ring> ring, MemberId self) {
  ring_ = std::move(ring);
  self_ = self;
  changed_ = true;
}

void RoutingTable::SetOwned(const SlotSet& owned) {
  owned_ = owned;
  changed_ = true;
}

ReplicaState& RoutingTable::AddReplicaState(std::string_view key) {
  const auto state = std::make_shared<ReplicaState>(key);
  changed_ = true;
  return *replica_states_.emplace(state->key, state).first->second;
}

void RoutingTable::RemoveReplicaState(const ReplicaState& state) {
  const auto found = replica_states_.find(state.key);
  found->second->validity = ReplicaState::Validity::kInvalid;
  replica_states_.erase(found);
  changed_ = true;
}

void RoutingTable::Publish() {
  if (!std::exchange(changed_, false)) return;
  std::unique_ptr<const Version> version = std::make_unique<Version>(
      Version{ring_,
              self_,
              owned_,
              {replica_states_.begin(), replica_states_.end(), replica_states_.size()}});
  std::vector<const ReaderSlot*> readers;
  {
    const std::scoped_lock lock(mutex_);
    published_.swap(version);
    current_ = published_.get();
    for (const ReaderSlot& reader : readers_) readers.push_back(&reader);
  }
  for (const ReaderSlot* reader : readers) {
    const uint64_t sequence = reader->sequence;
    while (sequence % 2 == 1 && reader->sequence == sequence) std::this_thread::yield();
  }
}

}  // namespace sherwood::group
