#pragma once

#include <atomic>
#include <deque>

#include "store/encoding/region_table.h"
#include "store/index/index.h"

namespace sherwood::store {

// One version of an item. It may have been replaced or removed since.
struct QueuedItem {
  uint64_t hash = 0;
  uint64_t sequence = 0;
  RecordId flash_copy = 0;  // a record that holds the same value
  uint32_t value_bytes = 0;
  uint32_t stamp = 0;  // the epoch at which it joined
};

// A FIFO queue of one shard's items that wait for background work. It lies beside the eviction
// order, and an item that goes does not leave it. Instead it is weeded as it grows, so that it has
// at most about three entries for each item. Needs the shard's lock.
class ItemQueue {
 public:
  // The queue adds the sizes of its values to these sums, which it shares with other queues.
  ItemQueue(const Index& index, std::atomic<Bytes>& total_bytes,
            std::atomic<Bytes>* subtotal_bytes = nullptr)
      : index_(index), total_bytes_(total_bytes), subtotal_bytes_(subtotal_bytes) {}

  bool empty() const { return entries_.empty(); }
  size_t size() const { return entries_.size(); }
  const QueuedItem& front() const { return entries_.front(); }

  void Push(const QueuedItem& entry);
  QueuedItem Pop();

 private:
  void WeedSome();
  void AddToSums(int64_t bytes);

  const Index& index_;
  std::atomic<Bytes>& total_bytes_;
  std::atomic<Bytes>* const subtotal_bytes_;
  std::deque<QueuedItem> entries_;
  size_t left_to_weed_ = 0;
  size_t kept_by_weeding_ = 0;
};

}  // namespace sherwood::store
