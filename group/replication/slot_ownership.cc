#include "group/replication/slot_ownership.h"

#include <algorithm>

namespace sherwood::group {

void SlotOwnership::Begin(const Ring& ring, bool afresh) {
  for (size_t slot = 0; slot < Ring::kSlots; ++slot) {
    allotted_[slot] = ring.HomeOfSlot(slot) == context_.peers.self();
  }
  const SlotSet before = context_.routes.owned();
  context_.routes.SetOwned(afresh ? SlotSet() : before & allotted_);
  if (context_.routes.owned() != before) purge_.emplace();
  settled_ = false;
  context_.counters.settled.Set(0);
}

bool SlotOwnership::TrySettle() {
  if (settled_ || purge_ || context_.now < not_before_ || allotted_.none()) return false;
  // A static list gives no key another home, so nobody need be asked.
  const bool all_let_go = context_.options.etcd.empty() ||
                          std::ranges::all_of(context_.peers, &Peer::linked_in_this_view);
  if (!all_let_go) return false;
  context_.routes.SetOwned(allotted_);
  settled_ = true;
  context_.counters.settled.Set(1);
  return true;
}

// A key that comes back later must not find the value that it had when it left.
bool SlotOwnership::PurgeSome() {
  if (!purge_) return false;
  constexpr int kScansPerSlice = 16;
  std::vector<std::string> strays;
  const auto visit = [&](const store::ItemView& item) {
    const std::string_view key = item.key();
    if (!context_.routes.Owns(key) && !copies_.Holds(key)) strays.emplace_back(key);
  };
  for (int i = 0; i < kScansPerSlice && purge_; ++i) {
    if (!context_.shelf.store().Scan(*purge_, visit)) purge_.reset();
  }
  for (const std::string& key : strays) context_.shelf.Remove(key);
  return purge_.has_value();
}

}  // namespace sherwood::group
