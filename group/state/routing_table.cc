// Read-copy-update. A worker marks its seat and then loads the snapshot; Publish stores the next
// snapshot and then waits for the marked seats. Both are sequentially consistent, so one of them
// sees the other.

#include "group/state/routing_table.h"

#include <boost/unordered/unordered_flat_map.hpp>
#include <thread>
#include <utility>

namespace sherwood::group {

struct RoutingTable::Snapshot {
  struct Hasher {
    using is_avalanching = void;  // NOLINT(readability-identifier-naming)
    size_t operator()(std::string_view key) const { return GroupHash(key); }
  };

  std::shared_ptr<const Ring> ring;
  MemberId self = 0;
  SlotSet owned;
  boost::unordered_flat_map<std::string_view, std::shared_ptr<const ReplicaState>, Hasher> gates;
};

class RoutingTable::Desk final : public protocol::RouterHandle {
 public:
  Desk(RoutingTable& routes, Seat& seat, store::Accessor& accessor)
      : routes_(routes), seat_(seat), accessor_(accessor) {}

  void Enter() override {
    ++seat_.visits;
    snapshot_ = routes_.current_.load();
    // The commands have arrived by now. So a pause after this only makes them slow, not stale.
    now_ = routes_.clock_();
  }
  void Leave() override {
    seat_.visits.store(seat_.visits.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  Path Route(const Key& key, protocol::AccessType intent) override {
    if (now_ >= routes_.serve_until()) return Path::kHome;
    const size_t slot = Ring::SlotOf(GroupHash(key.text));
    const auto found = snapshot_->gates.find(key.text);
    if (found == snapshot_->gates.end()) return snapshot_->owned[slot] ? Path::kHere : Path::kHome;

    const ReplicaState& gate = *found->second;
    const MemberId home = snapshot_->ring->HomeOfSlot(slot);
    const bool is_home = home == snapshot_->self;
    if (intent == protocol::AccessType::kRead &&
        (is_home ? IsOpen(gate, key) : MayReadCopy(gate, key, home))) {
      return Path::kHere;
    }
    return intent == protocol::AccessType::kChange || is_home ? Path::kHome : Path::kCopy;
  }

 private:
  bool IsOpen(const ReplicaState& gate, const Key& key) {
    const ReplicaState::State state = gate.state;
    return state == ReplicaState::State::kOpen ||
           (state == ReplicaState::State::kOpenIfStored && !accessor_.WouldMiss(key));
  }

  // The lease is read first: the invalidations that came before it have shut the gate by then.
  bool MayReadCopy(const ReplicaState& gate, const Key& key, MemberId home) {
    if (now_ >= routes_.lease(home) || !IsOpen(gate, key)) return false;
    seat_.copy_reads.Add();
    return true;
  }

  RoutingTable& routes_;
  Seat& seat_;
  store::Accessor& accessor_;
  const Snapshot* snapshot_ = nullptr;
  BootTime now_;
};

RoutingTable::RoutingTable(std::function<BootTime()> clock) : clock_(std::move(clock)) {
  Publish();
}

RoutingTable::~RoutingTable() = default;

std::unique_ptr<protocol::RouterHandle> RoutingTable::NewHandle(store::Accessor& accessor) {
  const std::scoped_lock lock(mutex_);
  return std::make_unique<Desk>(*this, seats_.emplace_back(), accessor);
}

std::vector<std::string> RoutingTable::HotSet() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> keys;
  keys.reserve(published_->gates.size());
  for (const auto& [key, gate] : published_->gates) keys.emplace_back(key);
  return keys;
}

uint64_t RoutingTable::copy_reads() const {
  const std::scoped_lock lock(mutex_);
  uint64_t reads = late_copy_reads_.value();
  for (const Seat& seat : seats_) reads += seat.copy_reads.value();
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

ReplicaState& RoutingTable::AddGate(std::string_view key) {
  const auto gate = std::make_shared<ReplicaState>(key);
  changed_ = true;
  return *gates_.emplace(gate->key, gate).first->second;
}

void RoutingTable::RemoveGate(const ReplicaState& gate) {
  const auto found = gates_.find(gate.key);
  found->second->state = ReplicaState::State::kShut;
  gates_.erase(found);
  changed_ = true;
}

void RoutingTable::Publish() {
  if (!std::exchange(changed_, false)) return;
  std::unique_ptr<const Snapshot> snapshot = std::make_unique<Snapshot>(
      Snapshot{ring_, self_, owned_, {gates_.begin(), gates_.end(), gates_.size()}});
  std::vector<const Seat*> seats;
  {
    const std::scoped_lock lock(mutex_);
    published_.swap(snapshot);
    current_ = published_.get();
    for (const Seat& seat : seats_) seats.push_back(&seat);
  }
  for (const Seat* seat : seats) {
    const uint64_t visits = seat->visits;
    while (visits % 2 == 1 && seat->visits == visits) std::this_thread::yield();
  }
}

}  // namespace sherwood::group
