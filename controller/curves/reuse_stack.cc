// An access appends its key to the log and blanks the key's older entry, so the depth of an entry
// is the sum of what follows it. A slot keeps pointing at a blanked entry until its key comes back
// or the log is compacted, so nothing is ever deleted from the table.

#include "controller/curves/reuse_stack.h"

#include <algorithm>

#include "base/key.h"

namespace sherwood::controller {

uint32_t& ReuseStack::SlotFor(uint64_t hash) {
  for (size_t at = Scale(FingerprintBits(hash), slots_.size());; ++at) {
    if (at == slots_.size()) at = 0;
    if (slots_[at] == 0 || log_[slots_[at] - 1].hash == hash) return slots_[at];
  }
}

std::optional<ReuseStack::Taken> ReuseStack::Take(uint64_t hash) {
  const uint32_t slot = keys_ == 0 ? 0 : SlotFor(hash);
  if (slot == 0 || log_[slot - 1].footprint == 0) return std::nullopt;
  const size_t position = slot - 1;
  Bytes below = 0;
  for (size_t node = position / kBlock; node > 0; node &= node - 1) below += tree_[node - 1];
  for (size_t i = position / kBlock * kBlock; i < position; ++i) below += log_[i].footprint;
  const Taken taken{log_[position], bytes_ - below};
  AddToBlock(position, -static_cast<int64_t>(taken.entry.footprint));
  log_[position].footprint = 0;
  --keys_;
  return taken;
}

void ReuseStack::Compact(const Limits& limits) {
  std::vector<Entry> kept;
  kept.reserve(keys_);
  Bytes depth = 0;
  for (auto entry = log_.rbegin(); entry != log_.rend() && depth <= limits.deeper_than_bytes;
       ++entry) {
    if (entry->footprint == 0 || SampleBits(entry->hash) >= limits.sample_bits_from) continue;
    if (entry->expiry <= limits.expired_by) continue;
    depth += entry->footprint;
    kept.push_back(*entry);
  }
  *this = {};
  log_.reserve(kept.size() + kept.size() / 2 + kBlock);
  slots_.resize(log_.capacity() * 4 / 3 + 1);
  tree_.resize(log_.capacity() / kBlock + 1);
  std::for_each(kept.rbegin(), kept.rend(), [this](const Entry& entry) { Push(entry); });
}

Bytes ReuseStack::MemoryBytes() const {
  return log_.capacity() * sizeof(Entry) + slots_.size() * sizeof(uint32_t) +
         tree_.size() * sizeof(Bytes);
}

void ReuseStack::Push(const Entry& entry) {
  AddToBlock(log_.size(), entry.footprint);
  log_.push_back(entry);
  SlotFor(entry.hash) = static_cast<uint32_t>(log_.size());
  ++keys_;
}

void ReuseStack::AddToBlock(size_t position, int64_t bytes) {
  bytes_ += bytes;
  for (size_t block = position / kBlock; block < tree_.size(); block |= block + 1) {
    tree_[block] += bytes;
  }
}

}  // namespace sherwood::controller
