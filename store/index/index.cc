// With n buckets and 2^k <= n < 2^(k+1), a key lives in the bucket given by the low k+1 bits of
// its hash if that bucket exists, and by the low k bits otherwise. The count changes only while
// both buckets concerned are locked, so a reader that holds its key's bucket need only check that
// the count still sends the key there.

#include "store/index/index.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

namespace sherwood::store {
namespace {

constexpr size_t kMinBuckets = 64;
// At seven of twelve entries, about one item in twenty is in an overflow bucket.
constexpr size_t kGrowAtLoad = 7;
constexpr size_t kShrinkAtLoad = 3;
// No smaller than any system page.
constexpr size_t kBucketsPerRelease = 64 * kKiB / sizeof(Bucket);

// In a small table a part-used huge page would be much of the whole. So up to here, each 2 MiB
// becomes a huge page only once it is full.
constexpr Bytes kHugeBucketsFrom = 4 * kHugePageBytes;
constexpr Bytes kHugeOverflowFrom = 2 * kHugePageBytes;

// One bucket in a huge page makes all of it resident.
Bytes ResidentBytesOf(size_t buckets, Bytes huge_from) {
  const Bytes bytes = buckets * sizeof(Bucket);
  return bytes <= huge_from ? bytes
                            : (bytes + kHugePageBytes - 1) / kHugePageBytes * kHugePageBytes;
}

size_t BucketNumber(uint64_t hash, size_t count) {
  const size_t mask = ~size_t{0} >> __builtin_clzl(count);
  const size_t number = hash & mask;
  return number < count ? number : number & (mask >> 1);
}

}  // namespace

Index::Index(const Arena& arena, uint64_t hash_seed, size_t max_items)
    : arena_(arena),
      hash_seed_(hash_seed),
      buckets_((max_items / kGrowAtLoad / kBucketsPerRelease + 1) * kBucketsPerRelease),
      overflow_(buckets_.size()),
      bucket_count_(kMinBuckets) {
  buckets_.mapping().UseHugePagesFrom(kHugeBucketsFrom);
  overflow_.mapping().UseHugePagesFrom(kHugeOverflowFrom);
}

Bucket& Index::BucketFor(uint64_t hash) const { return buckets_[BucketNumber(hash, buckets())]; }

Bucket* Index::Next(const Bucket& bucket) const {
  const uint32_t number = bucket.overflow();
  return number == 0 ? nullptr : &overflow_[number];
}

template <typename Visit>
void Index::ForEachEntry(const Bucket& first, Visit visit) const {
  for (const Bucket* bucket = &first; bucket != nullptr; bucket = Next(*bucket)) {
    for (unsigned used = bucket->Used(); used != 0; used &= used - 1) {
      const int entry = std::countr_zero(used);
      __builtin_prefetch(arena_.Address(bucket->ref(entry)));
      visit(Entry{bucket->tag(entry), bucket->ref(entry)});
    }
  }
}

void Index::PrefetchItem([[maybe_unused]] uint64_t hash) const {
  // This reads the bucket with no lock. What it reads is only a hint, but a sanitizer cannot know.
#ifndef __SANITIZE_THREAD__
  const Bucket& bucket = BucketFor(hash);
  const unsigned matches = bucket.Match(Bucket::Tag(hash));
  if (matches == 0) return __builtin_prefetch(Next(bucket));
  const char* const item = arena_.Address(bucket.ref(std::countr_zero(matches)));
  for (size_t line = 0; line < 4; ++line) __builtin_prefetch(item + line * kCacheLineBytes);
#endif
}

Bucket& Index::Lock(uint64_t hash) const {
  for (;;) {
    const size_t count = buckets();
    Bucket& bucket = buckets_[BucketNumber(hash, count)];
    bucket.Lock();
    if (buckets() == count || &BucketFor(hash) == &bucket) return bucket;
    bucket.Unlock();
  }
}

Item* Index::Find(const Bucket& first, const Key& key) const {
  const uint8_t tag = Bucket::Tag(key.hash);
  for (const Bucket* bucket = &first; bucket != nullptr; bucket = Next(*bucket)) {
    for (unsigned matches = bucket->Match(tag); matches != 0; matches &= matches - 1) {
      Item& item = Item::At(arena_, bucket->ref(std::countr_zero(matches)));
      if (item.HasKey(arena_, key.text)) return &item;
    }
  }
  return nullptr;
}

Item* Index::FindVersion(uint64_t hash, uint64_t sequence) const {
  for (const Bucket* bucket = &BucketFor(hash); bucket != nullptr; bucket = Next(*bucket)) {
    for (unsigned matches = bucket->Match(Bucket::Tag(hash)); matches != 0;
         matches &= matches - 1) {
      Item& item = Item::At(arena_, bucket->ref(std::countr_zero(matches)));
      if (item.sequence() == sequence && HashKey(item.key(arena_).text(), hash_seed_) == hash)
        return &item;
    }
  }
  return nullptr;
}

void Index::Insert(uint64_t hash, const Item& item) {
  assert(Find({item.key(arena_).text(), hash}) == nullptr);
  {
    const BucketGuard guard(Lock(hash));
    Add(guard.bucket(), {Bucket::Tag(hash), arena_.RefTo(&item)});
  }
  if (++items_ > buckets() * kGrowAtLoad && buckets() < buckets_.size()) Split();
}

void Index::Erase(Bucket& first, uint64_t hash, const Item& item) {
  Change(first, {Bucket::Tag(hash), arena_.RefTo(&item)}, {Bucket::kFree, 0});
  --items_;
}

void Index::Replace(Bucket& first, uint64_t hash, const Item& old_item, const Item& new_item) {
  const uint8_t tag = Bucket::Tag(hash);
  Change(first, {tag, arena_.RefTo(&old_item)}, {tag, arena_.RefTo(&new_item)});
}

void Index::Change(Bucket& first, Entry from, Entry to) {
  Bucket* previous = nullptr;
  for (Bucket* bucket = &first; bucket != nullptr; bucket = Next(*bucket)) {
    for (unsigned matches = bucket->Match(from.tag); matches != 0; matches &= matches - 1) {
      const int entry = std::countr_zero(matches);
      if (bucket->ref(entry) != from.ref) continue;
      bucket->Set(entry, to.tag, to.ref);
      if (previous != nullptr && bucket->Used() == 0) DropOverflowAfter(*previous);
      return;
    }
    previous = bucket;
  }
  assert(false && "the item is not in the index");
}

void Index::Add(Bucket& first, Entry entry) {
  Bucket* bucket = &first;
  for (; bucket->Match(Bucket::kFree) == 0; bucket = Next(*bucket)) {
    if (bucket->overflow() != 0) continue;
    const uint32_t number = free_overflow_ != 0 ? free_overflow_ : ++overflow_count_;
    free_overflow_ = overflow_[number].overflow();
    overflow_[number].set_overflow(0);
    bucket->set_overflow(number);
  }
  bucket->Set(std::countr_zero(bucket->Match(Bucket::kFree)), entry.tag, entry.ref);
}

void Index::Empty(Bucket& first) {
  scratch_.clear();
  ForEachEntry(first, [this](Entry entry) { scratch_.push_back(entry); });
  first.Clear();
  while (first.overflow() != 0) DropOverflowAfter(first);
}

void Index::DropOverflowAfter(Bucket& bucket) {
  const uint32_t number = bucket.overflow();
  Bucket& dropped = overflow_[number];
  bucket.set_overflow(dropped.overflow());
  dropped.Clear();
  dropped.set_overflow(std::exchange(free_overflow_, number));
}

void Index::Split() {
  const size_t count = buckets();
  const size_t bit = std::bit_floor(count);
  const BucketGuard source(Lock(count - bit));
  Bucket& fresh = buckets_[count];
  fresh.Lock();
  const BucketGuard guard(fresh);
  Empty(source.bucket());
  for (const Entry entry : scratch_) {
    const uint64_t hash = HashKey(Item::At(arena_, entry.ref).key(arena_).text(), hash_seed_);
    Add((hash & bit) != 0 ? fresh : source.bucket(), entry);
  }
  bucket_count_.store(count + 1, std::memory_order_release);
  resident_buckets_ = std::max(resident_buckets_, count + 1);
  if (const Bytes used = (count + 1) * sizeof(Bucket);
      used % kHugePageBytes == 0 && used <= kHugeBucketsFrom)
    buckets_.mapping().CollapseToHugePage(used - kHugePageBytes);
  // The next split's items will have arrived by the time that it comes.
  ForEachEntry(buckets_[count + 1 - std::bit_floor(count + 1)], [](Entry) {});
}

void Index::Merge() {
  const size_t last = buckets() - 1;
  const BucketGuard target(Lock(last - std::bit_floor(last)));
  const BucketGuard source(Lock(last));
  Empty(source.bucket());
  for (const Entry entry : scratch_) Add(target.bucket(), entry);
  bucket_count_.store(last, std::memory_order_release);
}

void Index::Reserve(size_t items) {
  if (items_ > 0) return;
  bucket_count_.store(std::max(buckets(), std::min(items / kGrowAtLoad + 1, buckets_.size())));
  resident_buckets_ = std::max(resident_buckets_, buckets());
  buckets_.mapping().UseHugePagesFrom(
      buckets() * sizeof(Bucket) >= kHugeBucketsFrom ? 0 : kHugeBucketsFrom);
}

bool Index::ShrinkSome() {
  constexpr int kMergesPerCall = 128;
  int merges = 0;
  for (; merges < kMergesPerCall && buckets() > std::max(kMinBuckets, items_ / kShrinkAtLoad);
       ++merges) {
    Merge();
  }
  if (resident_buckets_ < buckets() + 2 * kBucketsPerRelease) return merges > 0;
  // A reader that saw an old count may hold one of these locks, and must not lose it to the
  // zeroing. So take them all first.
  const size_t from = (resident_buckets_ - 1) / kBucketsPerRelease * kBucketsPerRelease;
  for (size_t i = 0; i < kBucketsPerRelease; ++i) buckets_[from + i].Lock();
  const bool zeroed =
      buckets_.mapping().Release(from * sizeof(Bucket), kBucketsPerRelease * sizeof(Bucket));
  for (size_t i = 0; !zeroed && i < kBucketsPerRelease; ++i) buckets_[from + i].Unlock();
  resident_buckets_ = from;
  return true;
}

Bytes Index::bytes() const {
  return ResidentBytesOf(std::max(resident_buckets_, buckets()), kHugeBucketsFrom) +
         ResidentBytesOf(overflow_count_, kHugeOverflowFrom);
}

void Index::ListBucket(uint64_t hash, std::vector<Item*>& items) const {
  ForEachEntry(BucketFor(hash),
               [&](Entry entry) { items.push_back(&Item::At(arena_, entry.ref)); });
}

void Index::ListRemainder(size_t remainder, size_t stride, std::vector<Item*>& items) const {
  for (size_t at = BucketNumber(remainder, buckets()); at < buckets(); at += stride)
    ListBucket(at, items);
}

// The position holds a stride, fixed at the start, and a remainder. A step lists the keys whose
// hash leaves that remainder, in whichever buckets they are by now.
void Index::List(uint64_t& position, std::vector<Item*>& items) const {
  constexpr size_t kRemaindersPerCall = 8;
  const size_t stride = position == 0 ? std::bit_floor(buckets()) : position >> 32;
  const size_t first = position & 0xffffffff;
  for (size_t remainder = first; remainder < first + kRemaindersPerCall; ++remainder) {
    ListRemainder(remainder, stride, items);
  }
  const size_t next = first + kRemaindersPerCall;
  position = next == stride ? 0 : stride << 32 | next;
}

}  // namespace sherwood::store
