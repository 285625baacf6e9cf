#include "group/replication/slot_ownership.h"

#include <algorithm>

namespace sherwood::group {

void SlotOwnership::Begin(const Ring& ring, bool registered_anew) {
  for (size_t slot = 0; slot < Ring::kSlots; ++slot) {
    assigned_[slot] = ring.OwnerOfSlot(slot) == context_.peers.self();
  }
  const SlotSet before = context_.routing.owned();
  context_.routing.SetOwned(registered_anew ? SlotSet() : before & assigned_);
  if (context_.routing.owned() != before) purge_.emplace();
  settled_ = false;
  context_.counters.settled.Set(0);
}

bool SlotOwnership::TrySettle() {
  if (settled_ || purge_ || context_.now < not_before_ || assigned_.none()) return false;
  // With a static list a key never has another owner, so there is no release to wait for.
  const bool all_released = context_.options.etcd.empty() ||
                            std::ranges::all_of(context_.peers, &Peer::linked_in_this_view);
  if (!all_released) return false;
  context_.routing.SetOwned(assigned_);
  settled_ = true;
  context_.counters.settled.Set(1);
  return true;
}

// If a slot returns to this server later, its keys must not have their old values.
bool SlotOwnership::PurgeSome() {
  if (!purge_) return false;
  constexpr int kScansPerSlice = 16;
  std::vector<std::string> disowned;
  const auto visit = [&](const store::ItemView& item) {
    const std::string key = item.key();
    if (!context_.routing.Owns(key) && !replicas_.Holds(key)) disowned.emplace_back(key);
  };
  for (int i = 0; i < kScansPerSlice && purge_; ++i) {
    if (!context_.local_store.store().Scan(*purge_, visit)) purge_.reset();
  }
  for (const std::string& key : disowned) context_.local_store.Remove(key);
  return purge_.has_value();
}

}  // namespace sherwood::group
