#include "store/encoding/dictionary_table.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

DictionaryId DictionaryTable::Add(PartitionId partition,
                                  std::shared_ptr<const Dictionary> dictionary,
                                  uint64_t generation) {
  const MutexLock lock(mutex_);
  DictionaryId id = 1;
  while (entries_.contains(id)) ++id;
  if (id == kSlots || GenerationOf(partition) != generation) return kNoDictionary;
  Put(id, {std::move(dictionary), partition});
  return id;
}

bool DictionaryTable::Restore(DictionaryId id, const Entry& entry) {
  const MutexLock lock(mutex_);
  if (id == kNoDictionary || id >= kSlots || entries_.contains(id)) return false;
  Put(id, entry);
  return true;
}

void DictionaryTable::Put(DictionaryId id, const Entry& entry) {
  slots_[id].dictionary = entry.dictionary.get();
  slots_[id].partition = entry.partition;
  slots_[id].is_withdrawn = entry.state == State::kWithdrawn;
  bytes_ += entry.dictionary->MemoryBytes();
  entries_[id] = entry;
  if (entry.state != State::kCurrent) return;
  const DictionaryId before = CurrentOf(entry.partition);
  if (before != kNoDictionary) Retire(before, State::kSuperseded);
  partitions_[entry.partition].current = id;
}

void DictionaryTable::Retire(DictionaryId id, State state) {
  Entry& entry = entries_.at(id);
  if (entry.state == State::kCurrent) partitions_[entry.partition].current = kNoDictionary;
  entry.state = std::max(entry.state, state);
  if (state == State::kWithdrawn && !slots_[id].is_withdrawn.exchange(true)) ++withdrawals_;
}

void DictionaryTable::Supersede(PartitionId partition) {
  const MutexLock lock(mutex_);
  const DictionaryId id = CurrentOf(partition);
  if (id != kNoDictionary) Retire(id, State::kSuperseded);
}

void DictionaryTable::Withdraw(PartitionId partition) {
  const MutexLock lock(mutex_);
  for (auto& [id, entry] : entries_) {
    if (entry.partition == partition) Retire(id, State::kWithdrawn);
  }
  ++partitions_[partition].generation;
}

void DictionaryTable::WithdrawAll() {
  const MutexLock lock(mutex_);
  for (auto& [id, entry] : entries_) Retire(id, State::kWithdrawn);
  ++generation_;
}

void DictionaryTable::WithdrawOne(DictionaryId id) {
  if (slots_[id].is_withdrawn) return;
  const MutexLock lock(mutex_);
  Retire(id, State::kWithdrawn);
}

void DictionaryTable::Collect() {
  const MutexLock lock(mutex_);
  std::erase_if(entries_, [this](const auto& each) {
    const auto& [id, entry] = each;
    if (entry.state == State::kCurrent || slots_[id].items.load(std::memory_order_acquire) != 0)
      return false;
    bytes_ -= entry.dictionary->MemoryBytes();
    return true;
  });
}

std::map<DictionaryId, DictionaryTable::Entry> DictionaryTable::List() const {
  const MutexLock lock(mutex_);
  return entries_;
}

}  // namespace sherwood::store
