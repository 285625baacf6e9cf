#include "store/items/item_queue.h"

namespace sherwood::store {

void ItemQueue::Push(const QueuedItem& entry) {
  constexpr size_t kMinWeededSize = 1024;
  entries_.push_back(entry);
  AddToSums(entry.value_bytes);
  if (left_to_weed_ == 0 && size() > 2 * kept_by_weeding_ + kMinWeededSize) {
    left_to_weed_ = size();
    kept_by_weeding_ = 0;
  }
  WeedSome();
}

QueuedItem ItemQueue::Pop() {
  const QueuedItem entry = entries_.front();
  entries_.pop_front();
  AddToSums(-int64_t{entry.value_bytes});
  if (left_to_weed_ > 0) {
    --left_to_weed_;
    ++kept_by_weeding_;
  }
  return entry;
}

void ItemQueue::AddToSums(int64_t bytes) {
  total_bytes_.fetch_add(bytes, std::memory_order_relaxed);
  if (subtotal_bytes_ != nullptr) subtotal_bytes_->fetch_add(bytes, std::memory_order_relaxed);
}

// Turns the queue round once, a few entries for each push.
void ItemQueue::WeedSome() {
  constexpr int kEntriesPerPush = 8;
  for (int i = 0; i < kEntriesPerPush && left_to_weed_ > 0; ++i, --left_to_weed_) {
    const QueuedItem entry = entries_.front();
    entries_.pop_front();
    if (index_.FindVersion(entry.hash, entry.sequence) == nullptr) {
      AddToSums(-int64_t{entry.value_bytes});
    } else {
      entries_.push_back(entry);
      ++kept_by_weeding_;
    }
  }
}

}  // namespace sherwood::store
