#include "store/eviction/timed_list.h"

#include <algorithm>

namespace sherwood::store {

void TimedList::Push(const Arena& arena, Item& item, Tick tick) {
  if (!empty() && buckets_.back().last_tick == tick)
    return buckets_.back().items.PushNewest(arena, item);
  auto bucket = std::ranges::lower_bound(buckets_, tick, {}, &Bucket::last_tick);
  const bool is_new =
      bucket == buckets_.end() ||
      (bucket->last_tick != tick && (buckets_.size() < kMaxBuckets || bucket == buckets_.begin()));
  if (is_new) bucket = buckets_.insert(bucket, {tick});
  bucket->items.PushNewest(arena, item);
  if (buckets_.size() > kMaxBuckets) MergeNarrowestBuckets(arena);
}

void TimedList::Unlink(const Arena& arena, const Item& item) {
  if (!ItemList::IsAtAnEnd(item)) return ItemList().Unlink(arena, item);
  const auto bucket = BucketEndingIn(arena.RefTo(&item));
  bucket->items.Unlink(arena, item);
  if (bucket->items.empty()) buckets_.erase(bucket);
}

void TimedList::Relink(const Arena& arena, const Item& item, Ref from) {
  ItemList::IsAtAnEnd(item) ? BucketEndingIn(from)->items.Relink(arena, item)
                            : ItemList().Relink(arena, item);
}

void TimedList::AppendLists(std::vector<ItemList>& lists) const {
  for (const Bucket& bucket : buckets_) lists.push_back(bucket.items);
}

std::vector<TimedList::Bucket>::iterator TimedList::BucketEndingIn(Ref ref) {
  const auto bucket = std::ranges::find_if(buckets_, [ref](const Bucket& each) {
    return each.items.oldest() == ref || each.items.newest() == ref;
  });
  assert(bucket != buckets_.end());
  return bucket;
}

// The merged bucket keeps the later tick, so no item comes to look older than it is. The oldest
// bucket is left alone, as its range has no known start.
void TimedList::MergeNarrowestBuckets(const Arena& arena) {
  const auto span = [this](size_t i) {
    return buckets_[i + 1].last_tick - buckets_[i - 1].last_tick;
  };
  size_t narrowest = 1;
  for (size_t i = 2; i + 1 < buckets_.size(); ++i) {
    if (span(i) < span(narrowest)) narrowest = i;
  }
  buckets_[narrowest + 1].items.Prepend(arena, buckets_[narrowest].items);
  buckets_.erase(buckets_.begin() + static_cast<ptrdiff_t>(narrowest));
}

}  // namespace sherwood::store
