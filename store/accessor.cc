#include "store/accessor.h"

#include <algorithm>
#include <string>
#include <utility>

#include "store/items/use_count.h"
#include "store/shard_set.h"
#include "store/store.h"

namespace sherwood::store {

namespace {

// Reads of a copy do not stamp the item, so a copy lasts only for a second or a few ticks.
uint32_t CopyPeriod(Moment now) { return now.second + now.tick / kBurstTicks; }

}  // namespace

Hit::~Hit() {
  if (bucket_ != nullptr) bucket_->Unlock();
}

Accessor::Accessor(Store& store)
    : store_(store),
      shards_(*store.shards_),
      clock_(shards_.context().clock),
      reporter_(shards_.context(), store.sampling_, store.thread_stats_),
      copies_(shards_.arenas().key_prefixes()),
      value_copy_(shards_.context().encodings.dictionaries) {}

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

Hit Accessor::Read(const Key& key, Needs needs) { return Look(key, Effect::kCountAndUse, needs); }
Hit Accessor::ReadWithoutUse(const Key& key, Needs needs) {
  return Look(key, Effect::kCount, needs);
}
Hit Accessor::Peek(const Key& key, Needs needs) { return Look(key, Effect::kNone, needs); }
Writer Accessor::Write(const Key& key, Needs needs) {
  return {*this, shards_.For(key.hash), key, needs};
}

StagedValue Accessor::Stage(const Key& key, const NewItem& item) {
  // Staged pages cannot be evicted, so all threads together must leave plenty that can.
  if (item.value_bytes() * store_.threads_ > store_.limit_bytes() / 4) return {};
  Shard& shard = shards_.For(key.hash);
  const ShardLock lock(shard);
  size_t bytes = 0;
  const PageId first_page = shard.Stage(key, item, bytes);
  return {shard, first_page, bytes};
}

Hit Accessor::Look(const Key& key, Effect effect, Needs needs) {
  const Moment now = clock_.now();
  if (const Item* const copy = copies_.Find(key, CopyPeriod(now))) {
    if (effect != Effect::kNone) reporter_.Hit(key, *copy, copy->usage(), /*is_get=*/true);
    return {nullptr, ItemView::OfCopy(shards_.For(key.hash).arena(), *copy)};
  }
  const Shard& shard = shards_.For(key.hash);
  Bucket& bucket = shard.directory().index.Lock(key.hash);
  Item* const item = shard.directory().index.Find(bucket, key);
  const Found found =
      item == nullptr
          ? Found::kNothing
          : shard.directory().StateOf(*item, now.second,
                                      [this]() -> const partition::Router& { return router(); });
  if (found != Found::kLive) {
    bucket.Unlock();
    AfterMiss(key, found, effect);
    return Hit(found);
  }
  if (item->is_encoded()) [[unlikely]]
    return LookAtEncoded(key, bucket, *item, effect, needs);
  const ItemView view(shard.arena(), *item);
  const uint32_t before = item->usage();
  if (effect == Effect::kCountAndUse) {
    const uint32_t after = AfterUse(*item, before | AccessBits::kFetched, key.hash, clock_, now);
    if (after != before) {
      item->set_usage(after);
    } else if (copies_.Nominate(key.hash)) {
      KeepCopy(key, *item, now);
    }
  }
  if (effect != Effect::kNone) reporter_.Hit(key, *item, before, /*is_get=*/true);
  return {&bucket, view};
}

[[gnu::noinline]] Hit Accessor::LookAtEncoded(const Key& key, Bucket& bucket, Item& item,
                                              Effect effect, Needs needs) {
  Arena& arena = shards_.For(key.hash).arena();
  ItemView view(arena, item);
  if (needs == Needs::kValue && item.is_stub()) {
    const DecodedValue* const loaded = TakeLoaded(item);
    if (loaded == nullptr) {
      bucket.Unlock();
      return Hit(Found::kOnFlash);
    }
    view = view.WithValue(*loaded);
  }
  const uint32_t before = item.usage();
  if (effect == Effect::kCountAndUse)
    item.set_usage(AfterUse(item, before | AccessBits::kFetched, key.hash, clock_, clock_.now()));
  if (effect != Effect::kNone) reporter_.Hit(key, item, before, /*is_get=*/true);
  if (needs == Needs::kMetadata || item.is_stub()) return {&bucket, view};

  expanded_head_.resize(SizeClasses::kMaxHeadBytes);
  Item& head = *reinterpret_cast<Item*>(expanded_head_.data());
  head.InitAsCopyOf(item);
  head.set_usage(before);
  value_copy_.Take(view);
  bucket.Unlock();
  reporter_.Expansion(head.partition());
  const DecodedValue* const expanded = Expand(key, head.sequence());
  if (expanded == nullptr) return Hit(Found::kNothing);
  if (effect == Effect::kCountAndUse) SampleForPromotion(key, head.sequence());
  return {nullptr, ItemView::OfCopy(arena, head).WithValue(*expanded)};
}

const DecodedValue* Accessor::TakeLoaded(const Item& stub) {
  if (loaded_values_ == nullptr) return nullptr;
  return loaded_values_->Take(shards_.context().encodings.regions.IdOf(stub.location().address));
}

const DecodedValue* Accessor::Expand(const Key& key, uint64_t sequence) {
  expanded_.bytes = value_copy_.Read();
  if (expanded_.bytes.data() != nullptr) return &expanded_;
  Shard& shard = shards_.For(key.hash);
  const ShardLock lock(shard);
  if (Item* const item = shard.FindVersion(key.hash, sequence))
    shard.evictor().Remove(key.hash, *item);
  return nullptr;
}

void Accessor::SampleForPromotion(const Key& key, uint64_t sequence) {
  constexpr uint32_t kExpansionsPerPromotion = 32;
  if (Scale(NextRandomBits(random_), kExpansionsPerPromotion) != 0) return;
  Shard& shard = shards_.For(key.hash);
  const ShardLock lock(shard);
  const Item* item = shard.FindVersion(key.hash, sequence);
  if (item == nullptr || item->form() != Form::kCompressed || !shard.queues().HasRoomForHotItem())
    return;
  item = shard.Rewrite(key.hash, *item, {.value = {expanded_.bytes}});
  if (item != nullptr) shard.queues().AddToCooling(key.hash, *item);
}

// Needs the bucket's lock. A flush and the eviction order change versions without that lock, so the
// version is read first. An earlier change then shows below, and a later one invalidates the copy.
[[gnu::noinline]] void Accessor::KeepCopy(const Key& key, Item& item, Moment now) {
  const Shard& shard = shards_.For(key.hash);
  const ItemView view(shard.arena(), item);
  if (view.front_bytes() != view.value_bytes()) return;
  const CopyVersions::Version& version = shard.directory().copy_versions.For(key.hash);
  const uint64_t seen = version.load(std::memory_order_acquire);
  if (shard.directory().StateOf(item, now.second, [this]() -> const partition::Router& {
        return router();
      }) != Found::kLive)
    return;
  item.set_usage(item.usage() | AccessBits::kCopied);
  copies_.Keep(key.hash, view, version, seen, CopyPeriod(now));
}

std::optional<PartitionId> Accessor::WouldMiss(const Key& key) {
  const Moment now = clock_.now();
  if (copies_.Find(key, CopyPeriod(now)) != nullptr) return std::nullopt;
  const partition::Router& routes = router();
  const Shard& shard = shards_.For(key.hash);
  Bucket& bucket = shard.directory().index.Lock(key.hash);
  const Item* const item = shard.directory().index.Find(bucket, key);
  const bool live = item != nullptr &&
                    shard.directory().StateOf(*item, now.second, [&]() -> const partition::Router& {
                      return routes;
                    }) == Found::kLive;
  bucket.Unlock();
  return live ? std::nullopt : std::optional(routes.Route(key.text));
}

[[gnu::noinline]] void Accessor::AfterMiss(const Key& key, Found found, Effect effect) {
  const bool counts = effect != Effect::kNone;
  Shard& shard = shards_.For(key.hash);
  if (found != Found::kNothing || (counts && shard.MayShadow(key.hash))) {
    const ShardLock lock(shard);
    if (found == Found::kNothing) {
      shard.shadows().CountMiss(key.hash);
    } else {
      shard.Find(key, found);  // which removes the dead item
    }
  }
  if (counts) CountMiss(key, shard);
}

void Accessor::CountMiss(const Key& key, Shard& shard) {
  shard.history().Prefetch(key.hash);
  reporter_.Miss(key, router().Route(key.text), /*is_get=*/true);
  shard.history().NoteMiss(key.hash, clock_.now());
}

const partition::Router& Accessor::router() {
  const uint64_t version = store_.router_version_.load(std::memory_order_acquire);
  if (version != router_version_) {
    router_ = store_.router();
    router_version_ = version;
  }
  return *router_;
}

Writer::Writer(Accessor& accessor, Shard& shard, const Key& key, Needs needs) NO_LOCK_ANALYSIS
    : accessor_(accessor),
      shard_(shard),
      key_(key) {
  shard_.mutex().Lock();
  item_ = shard_.Find(key_, found_);
  if (needs == Needs::kValue && item_ != nullptr && item_->is_encoded()) Decode();
}

// Lets go of the lock while it expands, and starts again if the item has changed meanwhile.
[[gnu::noinline]] void Writer::Decode() NO_LOCK_ANALYSIS {
  while (item_ != nullptr && item_->form() == Form::kCompressed) {
    const uint64_t sequence = item_->sequence();
    accessor_.reporter_.Expansion(item_->partition());
    accessor_.value_copy_.Take(*item());
    shard_.evictor().EndChange();
    shard_.mutex().Unlock();
    const DecodedValue* const expanded = accessor_.Expand(key_, sequence);
    shard_.mutex().Lock();
    item_ = shard_.Find(key_, found_);
    if (item_ != nullptr && item_->sequence() == sequence) {
      decoded_ = expanded;
      return;
    }
  }
  if (item_ == nullptr || !item_->is_stub()) return;
  decoded_ = accessor_.TakeLoaded(*item_);
  if (decoded_ != nullptr) return;
  item_ = nullptr;
  found_ = Found::kOnFlash;
}

Writer::~Writer() NO_LOCK_ANALYSIS {
  PartitionId partition = kDefaultPartition;
  Bytes max_bytes = kUnlimited;
  Bytes footprint = 0;
  if (has_put_ && item_ != nullptr) {
    partition = item_->partition();
    const PartitionShard& owner = *shard_.FindPartition(partition);
    if (owner.items.value() == 1) {
      max_bytes = owner.quota().max_bytes;
      footprint = owner.used_bytes.value();
    }
  }
  shard_.evictor().EndChange();
  shard_.mutex().Unlock();
  if (max_bytes == kUnlimited) return;
  // With nothing else of the partition's in this shard, the room must come from the others. While a
  // lowered maximum is being enforced, this store pays only for itself.
  const Bytes used = accessor_.shards_.UsedBytes(partition);
  accessor_.shards_.ShrinkTo(partition, std::max(max_bytes, used - std::min(used, footprint)),
                             &shard_);
}

std::optional<ItemView> Writer::item() const {
  if (item_ == nullptr) return std::nullopt;
  const ItemView view(shard_.arena(), *item_);
  return decoded_ != nullptr ? view.WithValue(*decoded_) : view;
}

void Writer::CountRead() NO_LOCK_ANALYSIS {
  if (item_ == nullptr) {
    accessor_.CountMiss(key_, shard_);
    return shard_.shadows().CountMiss(key_.hash);
  }
  accessor_.reporter_.Hit(key_, *item_, Use(AccessBits::kFetched), /*is_get=*/true);
}

void Writer::CountLookup() NO_LOCK_ANALYSIS {
  if (item_ != nullptr) return accessor_.reporter_.Hit(key_, *item_, Use(0), /*is_get=*/false);
  // An `add` that fills a get's miss is not a second miss.
  if (shard_.history().WasMissed(key_.hash, accessor_.clock_.now())) return;
  accessor_.reporter_.Miss(key_, shard_.items().Route(key_.text), /*is_get=*/false);
  shard_.shadows().CountMiss(key_.hash);
}

PutResult Writer::Put(const NewItem& item) NO_LOCK_ANALYSIS {
  has_put_ = true;
  decoded_ = nullptr;
  const Item* const old = item_;
  const bool is_repeat = old != nullptr && old->expiry() == item.expiry &&
                         (!old->is_ranked() || RankedOrder::IsWrite(*old)) &&
                         AccessBits::HasStamp(old->usage(), accessor_.clock_.now().epoch());
  const PutResult result = shard_.Put(key_, item_, item, nullptr);
  if (result == PutResult::kStored)
    accessor_.reporter_.Store(key_, *item_, old == nullptr, is_repeat && item_ == old);
  return result;
}

void Writer::CountAbsentRemove() NO_LOCK_ANALYSIS {
  accessor_.reporter_.Remove(key_, shard_.items().Route(key_.text), /*was_there=*/false);
}

void Writer::Remove() NO_LOCK_ANALYSIS {
  accessor_.reporter_.Remove(key_, item_->partition(), /*was_there=*/true);
  shard_.evictor().Remove(key_.hash, *std::exchange(item_, nullptr));
}

void Writer::SetExpiry(Seconds expiry) NO_LOCK_ANALYSIS {
  shard_.items().SetExpiry(key_.hash, *item_, expiry);
  accessor_.reporter_.NewExpiry(key_, *item_);
}

void Writer::SetMarks(bool stale, bool token_sent) NO_LOCK_ANALYSIS {
  const BucketGuard guard(shard_.items().LockToChange(key_.hash, *item_));
  item_->set_usage((item_->usage() & ~(AccessBits::kStale | AccessBits::kTokenSent)) |
                   (stale ? AccessBits::kStale : 0) | (token_sent ? AccessBits::kTokenSent : 0));
}

void Writer::MarkUsed() { Use(AccessBits::kFetched); }

uint32_t Writer::Use(uint32_t marks) {
  const BucketGuard guard(shard_.directory().index.Lock(key_.hash));
  const uint32_t before = item_->usage();
  const uint32_t after =
      AfterUse(*item_, before | marks, key_.hash, accessor_.clock_, accessor_.clock_.now());
  if (after != before) item_->set_usage(after);
  return before;
}

void Writer::SetCas(uint64_t cas) NO_LOCK_ANALYSIS {
  if (cas != 0 && !item_->has(Item::kHasCas)) AddCasField();
  if (item_ == nullptr) return;
  shard_.items().SetCas(key_.hash, *item_, cas);
  shard_.NoteNewVersion(key_.hash, *item_);
}

void Writer::AddCasField() NO_LOCK_ANALYSIS {
  const ItemView stored = ItemView(shard_.arena(), *item_).AsStored();
  std::string value(stored.value_bytes(), '\0');
  stored.CopyValue(value.data());
  has_put_ = true;
  item_ = shard_.Rewrite(key_.hash, *item_,
                         {.value = {value}, .form = item_->form(), .location = item_->location()},
                         Item::kHasCas);
  if (item_ != nullptr) return;
  item_ = shard_.directory().index.Find(key_);
  if (item_ != nullptr) Remove();
}

}  // namespace sherwood::store
