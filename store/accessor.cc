#include "store/accessor.h"

#include <algorithm>
#include <string>
#include <utility>

#include "store/shard_set.h"
#include "store/store.h"

namespace sherwood::store {
namespace {

// Needs the bucket's lock. An item that is hot already is not written to, and gives false.
bool MarkHit(Item& item, Seconds now) {
  const uint32_t before = item.usage();
  const uint32_t after = AccessBits::AfterHit(before, now);
  if (after != before) item.set_usage(after);
  return after != before;
}

}  // namespace

Hit::~Hit() {
  if (bucket_ != nullptr) bucket_->Unlock();
}

Accessor::Accessor(Store& store)
    : store_(store), shards_(*store.shards_), stats_(store.thread_stats_.Acquire()) {}

Accessor::~Accessor() { store_.thread_stats_.Release(stats_); }

Key Accessor::MakeKey(std::string_view text) const {
  return {text, HashKey(text, shards_.context().hash_seed)};
}

void Accessor::PrefetchBucket(const Key& key) const {
  // Asking for a hot key's bucket would take the line from every other core.
  if (!copies_.MayHold(key.hash)) shards_.For(key.hash).directory().index.PrefetchBucket(key.hash);
}

void Accessor::PrefetchItem(const Key& key) const {
  if (!copies_.MayHold(key.hash)) shards_.For(key.hash).directory().index.PrefetchItem(key.hash);
}

Hit Accessor::Read(const Key& key) { return Look(key, Effect::kCountAndUse); }
Hit Accessor::ReadWithoutUse(const Key& key) { return Look(key, Effect::kCount); }
Hit Accessor::Peek(const Key& key) { return Look(key, Effect::kNone); }
Writer Accessor::Write(const Key& key) { return {*this, shards_.For(key.hash), key}; }

StagedValue Accessor::Stage(const Key& key, const NewItem& item) {
  // Staged pages cannot be evicted, so all threads together must leave plenty that can.
  if (item.value_bytes() * store_.threads_ > store_.limit_bytes() / 4) return {};
  Shard& shard = shards_.For(key.hash);
  const ShardLock lock(shard);
  size_t bytes = 0;
  const PageId first_page = shard.Stage(key, item, bytes);
  return {shard, first_page, bytes};
}

Hit Accessor::Look(const Key& key, Effect effect) {
  const Seconds now = shards_.context().now.load(std::memory_order_acquire);
  if (const Item* const copy = copies_.Find(key, now)) {
    if (effect != Effect::kNone) CountHit(key, *copy);
    return {nullptr, ItemView::OfCopy(shards_.arena(), *copy)};
  }
  const Shard& shard = shards_.For(key.hash);
  Bucket& bucket = shard.directory().index.Lock(key.hash);
  Item* const item = shard.directory().index.Find(bucket, key);
  const Found found =
      item == nullptr ? Found::kNothing
                      : shard.directory().StateOf(
                            *item, now, [this]() -> const partition::Router& { return router(); });
  if (found != Found::kLive) {
    bucket.Unlock();
    AfterMiss(key, found, effect);
    return Hit(found);
  }
  const ItemView view(shards_.arena(), *item);
  if (effect != Effect::kNone) CountHit(key, *item);
  if (effect == Effect::kCountAndUse && !MarkHit(*item, now) && copies_.Nominate(key.hash)) {
    KeepCopy(key, *item, now);
  }
  return {&bucket, view};
}

// Needs the bucket's lock. A flush and the queue move stamps without that lock, so the stamp is
// read first: what they did before it shows below, and what they do after it ends the copy.
[[gnu::noinline]] void Accessor::KeepCopy(const Key& key, Item& item, Seconds now) {
  const ItemView view(shards_.arena(), item);
  if (view.front_bytes() != view.value_bytes()) return;
  const Shard& shard = shards_.For(key.hash);
  const CopyVersions::Stamp& stamp = shard.directory().copy_versions.For(key.hash);
  const uint64_t seen = stamp.load(std::memory_order_acquire);
  if (shard.directory().StateOf(
          item, now, [this]() -> const partition::Router& { return router(); }) != Found::kLive)
    return;
  item.set_usage(item.usage() | AccessBits::kCopied);
  copies_.Keep(key.hash, view, stamp, seen, now);
}

std::optional<PartitionId> Accessor::WouldMiss(const Key& key) {
  const Seconds now = shards_.context().now.load(std::memory_order_acquire);
  if (copies_.Find(key, now) != nullptr) return std::nullopt;
  const partition::Router& routes = router();
  const Shard& shard = shards_.For(key.hash);
  Bucket& bucket = shard.directory().index.Lock(key.hash);
  const Item* const item = shard.directory().index.Find(bucket, key);
  const bool live =
      item != nullptr && shard.directory().StateOf(*item, now, [&]() -> const partition::Router& {
        return routes;
      }) == Found::kLive;
  bucket.Unlock();
  return live ? std::nullopt : std::optional(routes.Route(key.text));
}

[[gnu::noinline]] void Accessor::AfterMiss(const Key& key, Found found, Effect effect) {
  const bool counts = effect != Effect::kNone;
  if (counts) CountMiss(key);
  Shard& shard = shards_.For(key.hash);
  if (found == Found::kNothing && !(counts && shard.MayShadow(key.hash))) return;
  const ShardLock lock(shard);
  if (found == Found::kNothing) return shard.shadows().CountMiss(key.hash);
  shard.Find(key, found);  // which removes the dead item
}

void Accessor::CountHit(const Key& key, const Item& item) {
  stats_.by_partition[item.partition()].hits.Add();
  stats_.total.hits.Add();
  Note(AccessKind::kHit, key, item.partition(), &item);
}

void Accessor::CountMiss(const Key& key) {
  const PartitionId partition = router().Route(key.text);
  stats_.by_partition[partition].misses.Add();
  stats_.total.misses.Add();
  Note(AccessKind::kMiss, key, partition, nullptr);
}

void Accessor::Note(AccessKind kind, const Key& key, PartitionId partition, const Item* item) {
  const Sampling& sampling = store_.sampling_;
  const uint32_t threshold =
      std::max(sampling.for_curves[partition].load(std::memory_order_relaxed),
               sampling.for_listener.load(std::memory_order_relaxed));
  if (SampleBits(key.hash) < threshold) Sample(kind, key, partition, item);
}

[[gnu::noinline]] void Accessor::Sample(AccessKind kind, const Key& key, PartitionId partition,
                                        const Item* item) {
  const Sampling& sampling = store_.sampling_;
  const uint32_t key_id = SampleBits(key.hash);
  const Seconds expiry = item == nullptr ? kNeverExpires : item->expiry();
  if (key_id < sampling.for_curves[partition].load(std::memory_order_relaxed)) {
    const Bytes footprint = item == nullptr ? 0 : Footprint(shards_.arena().classes(), *item);
    stats_.samples.Push({key_id, partition, kind, static_cast<uint32_t>(footprint), expiry});
  }
  AccessListener* const listener = sampling.listener.load(std::memory_order_acquire);
  if (listener != nullptr && key_id < sampling.for_listener.load(std::memory_order_relaxed)) {
    listener->OnAccess(kind, key, partition, item == nullptr ? 0 : item->value_bytes(), expiry);
  }
}

const partition::Router& Accessor::router() {
  const uint64_t version = store_.router_version_.load(std::memory_order_acquire);
  if (version != router_version_) {
    router_ = store_.router();
    router_version_ = version;
  }
  return *router_;
}

Writer::Writer(Accessor& accessor, Shard& shard, const Key& key) NO_LOCK_ANALYSIS
    : accessor_(accessor),
      shard_(shard),
      key_(key) {
  shard_.mutex().Lock();
  item_ = shard_.Find(key_, found_);
}

Writer::~Writer() NO_LOCK_ANALYSIS {
  PartitionId partition = kDefaultPartition;
  Bytes max_bytes = kUnlimited;
  if (has_put_ && item_ != nullptr) {
    partition = item_->partition();
    const PartitionShard& owner = *shard_.FindPartition(partition);
    if (owner.items.value() == 1) max_bytes = owner.quota().max_bytes;
  }
  shard_.evictor().EndChange();
  shard_.mutex().Unlock();
  // With nothing else of the partition's in this shard, the room had to come from the others.
  if (max_bytes != kUnlimited) accessor_.shards_.ShrinkTo(partition, max_bytes, &shard_);
}

std::optional<ItemView> Writer::item() const {
  if (item_ == nullptr) return std::nullopt;
  return ItemView(accessor_.shards_.arena(), *item_);
}

void Writer::CountRead() NO_LOCK_ANALYSIS {
  if (item_ == nullptr) {
    accessor_.CountMiss(key_);
    return shard_.shadows().CountMiss(key_.hash);
  }
  accessor_.CountHit(key_, *item_);
  MarkUsed();
}

PutResult Writer::Put(const NewItem& item) NO_LOCK_ANALYSIS {
  has_put_ = true;
  const AccessKind kind = item_ == nullptr ? AccessKind::kInsert : AccessKind::kReplace;
  const PutResult result = shard_.Put(key_, item_, item, nullptr);
  if (result != PutResult::kStored) return result;
  accessor_.stats_.by_partition[item_->partition()].stores.Add();
  if (kind == AccessKind::kInsert) {
    accessor_.stats_.inserts.Add();
    accessor_.stats_.inserted_bytes.Add(sizeof(Item) + key_.text.size() + item.value_bytes());
  }
  accessor_.Note(kind, key_, item_->partition(), item_);
  return result;
}

void Writer::Remove() NO_LOCK_ANALYSIS {
  accessor_.Note(AccessKind::kRemove, key_, item_->partition(), nullptr);
  shard_.evictor().Remove(key_.hash, *std::exchange(item_, nullptr));
}

void Writer::SetExpiry(Seconds expiry) NO_LOCK_ANALYSIS {
  shard_.items().SetExpiry(key_.hash, *item_, expiry);
}

void Writer::SetMarks(bool stale, bool token_sent) NO_LOCK_ANALYSIS {
  const BucketGuard guard(shard_.items().LockToChange(key_.hash, *item_));
  item_->set_usage((item_->usage() & ~(AccessBits::kStale | AccessBits::kTokenSent)) |
                   (stale ? AccessBits::kStale : 0) | (token_sent ? AccessBits::kTokenSent : 0));
}

void Writer::MarkUsed() {
  const BucketGuard guard(shard_.directory().index.Lock(key_.hash));
  MarkHit(*item_, accessor_.shards_.context().now.load(std::memory_order_relaxed));
}

void Writer::SetCas(uint64_t cas) NO_LOCK_ANALYSIS {
  if (cas == 0 || item_->has(Item::kHasCas)) return shard_.items().SetCas(key_.hash, *item_, cas);
  const ItemView old(accessor_.shards_.arena(), *item_);
  std::string value(old.value_bytes(), '\0');
  old.CopyValue(value.data());
  const PutResult result = Put({.value = {value},
                                .flags = old.flags(),
                                .expiry = old.expiry(),
                                .cas = cas,
                                .stale = old.stale(),
                                .token_sent = old.token_sent()});
  if (result != PutResult::kStored && item_ != nullptr) Remove();
}

}  // namespace sherwood::store
