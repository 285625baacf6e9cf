#pragma once

#include <atomic>
#include <map>
#include <memory>

#include "base/mapping.h"
#include "base/mutex.h"
#include "store/encoding/dictionary.h"
#include "store/memory/item.h"

namespace sherwood::store {

inline constexpr DictionaryId kNoDictionary = 0;

// The store's dictionaries. Each belongs to one partition, and lives until its last item goes.
// Thread-safe, but only one thread may call Add, Restore and Collect.
class DictionaryTable {
 public:
  enum class State : uint8_t {
    kCurrent,     // new items are compressed with it
    kSuperseded,  // its items keep it
    kWithdrawn,   // its items must be rewritten, as it holds pieces of values that had to go
  };

  struct Entry {
    std::shared_ptr<const Dictionary> dictionary;
    PartitionId partition = kDefaultPartition;
    State state = State::kCurrent;
  };

  DictionaryId CurrentOf(PartitionId partition) const {
    return partitions_[partition].current.load(std::memory_order_relaxed);
  }
  // Call under a lock that keeps one of its items in place.
  std::shared_ptr<const Dictionary> Get(DictionaryId id) const {
    return slots_[id].dictionary->shared_from_this();
  }
  // Likewise. False if the item must be rewritten.
  bool Serves(DictionaryId id, PartitionId partition) const {
    return !slots_[id].is_withdrawn && slots_[id].partition == partition;
  }
  void AddItem(DictionaryId id) { slots_[id].items.fetch_add(1, std::memory_order_relaxed); }
  void RemoveItem(DictionaryId id) { slots_[id].items.fetch_sub(1, std::memory_order_release); }

  // Rises with each dictionary that is withdrawn.
  uint64_t withdrawals() const { return withdrawals_; }
  // Rises with each Withdraw or WithdrawAll that covers the partition.
  uint64_t GenerationOf(PartitionId partition) const {
    return generation_ + partitions_[partition].generation;
  }
  // Makes it the partition's current one. Gives kNoDictionary if the table is full, or if the
  // partition's generation has moved on, as the dictionary's samples may have been flushed.
  DictionaryId Add(PartitionId partition, std::shared_ptr<const Dictionary> dictionary,
                   uint64_t generation);
  // For a warm restart. False if the id is taken or out of range.
  bool Restore(DictionaryId id, const Entry& entry);
  // Leaves the partition with no current dictionary.
  void Supersede(PartitionId partition);
  void Withdraw(PartitionId partition);
  void WithdrawAll();
  // For a dictionary of which some item has come to be in another partition.
  void WithdrawOne(DictionaryId id);
  // Frees those that have no items and will get none.
  void Collect();

  std::map<DictionaryId, Entry> List() const;
  bool empty() const { return bytes_.load(std::memory_order_relaxed) == 0; }
  // What counts against -m: the dictionaries, and the tables that the compressor keeps for them.
  Bytes MemoryBytes() const { return bytes_ + encoder_bytes_; }
  void set_encoder_bytes(Bytes bytes) { encoder_bytes_ = bytes; }

 private:
  static constexpr size_t kSlots = size_t{1} << CompressedHeader::kDictionaryBits;

  struct Slot {
    const Dictionary* dictionary;
    std::atomic<uint64_t> items;
    PartitionId partition;
    std::atomic<bool> is_withdrawn;
  };

  struct Partition {
    std::atomic<DictionaryId> current;
    std::atomic<uint32_t> generation;
  };

  void Put(DictionaryId id, const Entry& entry) REQUIRES(mutex_);
  void Retire(DictionaryId id, State state) REQUIRES(mutex_);

  const SparseArray<Slot> slots_{kSlots};
  const SparseArray<Partition> partitions_{kMaxPartitions};
  std::atomic<uint64_t> generation_{0};
  std::atomic<uint64_t> withdrawals_{0};
  std::atomic<Bytes> bytes_{0};
  std::atomic<Bytes> encoder_bytes_{0};
  mutable Mutex mutex_;  // nothing is locked under it
  std::map<DictionaryId, Entry> entries_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::store
