// The store against a plain map, under generated operations. A cache may forget, so the model is
// told of each eviction; beyond that the two must agree exactly.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>
#include <map>

#include "store/compression/compressor.h"
#include "tests/store/flash/test_flash.h"

namespace sherwood::store {
namespace {

class Model : public EvictionListener {
 public:
  // With `encodes`, values are also compressed, and go to a disk that fails now and then.
  Model(int shards, OrderKind order, bool encodes) : cache_(2 * kMiB, shards, shards == 4 ? 2 : 1) {
    if (encodes) {
      compressor_.emplace(cache_.store);
      flash_.emplace(cache_, 8 * kMiB, FlashOptions{.min_value_bytes = 200}).faults = {
          .failed_writes = 0.002, .torn_writes = 0.02, .failed_reads = 0.02, .damaged_reads = 0.02};
    }
    cache_.control.SetOrder(order);
    cache_.store.SetEvictionListener(this);
  }

  void OnEviction(const ItemView& item) override { entries_.erase(std::string(item.key())); }

  // Every number is some operation, so that a failing list shrinks to a short one.
  void Apply(uint64_t draw) {
    const auto take = [&draw](uint64_t count) { return std::exchange(draw, draw / count) % count; };
    const uint64_t kind = take(1000);
    const auto letter = static_cast<char>('a' + take(3));
    const std::string key = std::string{letter, ':'} + std::to_string(take(300));
    if (flash_ && take(4) == 0) ChangeForms(key, take(100), take(1 << 16));
    if (kind < 550) {
      if (take(2) == 0) Check(key);  // which makes it a fill if it misses
      const size_t bytes = take(size_t{4} << take(16));
      const uint32_t seed = take(1 << 16);
      // The vocabulary changes with time, so that dictionaries are trained anew.
      std::string value =
          flash_ && seed % 4 != 0
              ? Prose(cache_.store.now() / 16, seed, bytes / 4) + Pattern(seed, bytes)
              : Pattern(seed, bytes);
      return Put(key, std::move(value), take(3), take(4) == 0 ? take(4) : 1000);
    }
    if (kind < 860) return Check(key);
    if (kind < 880)
      return cache_.control.SetBaselineHorizon(cache_.control.clock().tick() * take(101) / 100);
    if (kind < 920) return Remove(key);
    if (kind < 930) return cache_.store.AdvanceClock(cache_.store.now() + 1);
    if (kind < 950) return Resize(take(3) + 1, take(2 * kMiB), take(8));
    if (kind < 965) return static_cast<void>(cache_.control.Sweep(SweepNeed::kRoutine));
    if (kind < 970) return cache_.control.ShrinkTo(take(4), take(kMiB));
    if (kind < 975) return cache_.Route(routes_ = take(4), /*by_pass=*/kind % 2 == 0);
    if (kind < 980) return cache_.control.SetOrder(static_cast<OrderKind>(take(3)));
    if (kind < 985) return cache_.control.SetLimit(kMiB + take(2 * kMiB));
    if (kind < 988) return cache_.control.SetKeyPrefix(take(4), key.substr(0, take(5)));
    if (kind < 998) return static_cast<void>(cache_.control.Trim());
    Flush(take(5));
  }

  void CheckEverything() {
    RC_ASSERT(cache_.control.Audit() == "");
    cache_.store.RequestSweep();
    cache_.control.FinishSweeps();
    while (cache_.control.Trim()) {
    }
    std::erase_if(entries_, [&](const auto& each) { return IsExpired(each.second); });
    if (flash_) {
      flash_->faults = {};
      // Loading one value may drop it, or bring it back and evict others.
      for (const auto& [key, entry] : std::map(entries_)) Check(key);
      Cover();
    }
    std::map<PartitionId, uint64_t> items;
    for (const auto& [key, entry] : entries_) {
      if (!flash_) Check(key);
      ++items[PartitionOf(key)];
    }
    Bytes used = flash_ ? flash_->tier.regions().stub_bytes() : 0;
    for (PartitionId id = 0; id < 4; ++id) {
      const PartitionStats held = cache_.store.StatsOf(id);
      RC_ASSERT(held.items + held.encoded.flash_items == items[id]);
      used += cache_.store.UsedBytes(id);
    }
    const StoreStats stats = cache_.store.Stats();
    RC_ASSERT(stats.items == entries_.size());
    RC_ASSERT(stats.used_bytes == used);
    RC_ASSERT(stats.pages_in_use * kPageBytes <= stats.limit_bytes);
    Flush(4);
    cache_.control.FinishSweeps();
    RC_ASSERT(cache_.store.Stats().pages_in_use == uint64_t{0});
    if (!flash_) return;
    compressor_->Work(true, Effort::kFast, After(now_, Duration(1)));
    RC_ASSERT(cache_.store.dictionary_bytes() + flash_->tier.regions().live_bytes() == Bytes{0});
  }

  // What all models have exercised.
  struct Coverage {
    uint64_t flash_hits, expansions, lost_values, reclaimed_regions;
  };
  static inline Coverage coverage{};

 private:
  struct Entry {
    std::string value;
    uint32_t flags;
    Seconds expiry;
    uint64_t cas;
  };

  bool IsExpired(const Entry& entry) const { return entry.expiry <= cache_.store.now(); }
  PartitionId PartitionOf(const std::string& key) const {
    const size_t index = key[0] - 'a';
    return index < routes_ ? index + 1 : kDefaultPartition;
  }

  void ChangeForms(const std::string& key, uint64_t kind, uint64_t number) {
    if (kind < 50) return static_cast<void>(flash_->tier.Work());
    if (kind < 90) {
      now_ = After(now_, Duration(0.02));
      for (int i = 0; i < 20; ++i) compressor_->Work(true, Effort::kFast, now_);
    } else if (kind < 99) {
      Writer writer = cache_.accessor.Write(cache_.accessor.MakeKey(key));
      if (writer.item()) writer.SetCas(number % 2 * number);
      if (writer.item()) entries_.at(key).cas = writer.item()->cas();
    } else {
      cache_.control.SetEncodingRules(
          PartitionOf(key), {.compress = number % 8 != 0,
                             .max_flash_bytes = number % 3 == 0 ? 16 * number : kUnlimited});
    }
  }

  void Cover() {
    for (PartitionId id = 0; id < 4; ++id) {
      coverage.flash_hits += cache_.store.StatsOf(id).encoded.flash_hits;
      coverage.expansions += cache_.store.StatsOf(id).encoded.expansions;
    }
    const FlashStats& stats = flash_->tier.Stats();
    coverage.lost_values += stats.lost_values;
    coverage.reclaimed_regions += stats.regions_evicted + stats.regions_reclaimed;
  }

  void Put(const std::string& key, std::string value, uint32_t flags, Seconds lifetime) {
    const Seconds expiry = cache_.store.now() + lifetime;
    Writer writer = cache_.accessor.Write(cache_.accessor.MakeKey(key));
    const PutResult result = writer.Put({.value = {value}, .flags = flags, .expiry = expiry});
    RC_ASSERT(result == PutResult::kStored);
    entries_[key] = {std::move(value), flags, expiry, writer.item()->cas()};
  }

  void Check(const std::string& key) {
    if (flash_) flash_->Load(key);
    // A copy, as a read that makes its item plain may evict.
    const std::optional<Entry> entry =
        entries_.contains(key) ? std::optional(entries_[key]) : std::nullopt;
    const Hit hit = cache_.accessor.Read(cache_.accessor.MakeKey(key));
    RC_ASSERT(static_cast<bool>(hit) == (entry && !IsExpired(*entry)));
    if (!hit || !entry) return;
    const bool same_value = TestStore::ValueOf(*hit) == entry->value;
    RC_ASSERT(same_value);
    RC_ASSERT(hit->flags() == entry->flags);
    RC_ASSERT(hit->cas() == entry->cas);
  }

  void Remove(const std::string& key) {
    Writer writer = cache_.accessor.Write(cache_.accessor.MakeKey(key));
    if (writer.item()) writer.Remove();
    entries_.erase(key);
  }

  void Resize(PartitionId id, Bytes bytes, uint64_t style) {
    Quota quota{id, bytes};
    if (style == 0) quota.min_bytes = bytes / 4;
    if (style == 1) quota.max_bytes = bytes + 200 * kKiB;
    PartitionQueuePlan queues{id};
    if (style == 2) queues.plan = {{.left_keys = 0.5, .left_share = 0.1}};
    if (style == 3) queues.plan = {{.band = 2, .share = 0.5}, {.band = 9, .share = 0.5}};
    cache_.control.SetQueuePlans({&queues, 1});
    cache_.control.SetQuotas({&quota, 1}, 4);
  }

  void Flush(PartitionId id) {
    const bool all = id == 4;
    all ? cache_.store.FlushAll(0) : cache_.control.FlushPartition(id);
    std::erase_if(entries_, [&](const auto& each) { return all || PartitionOf(each.first) == id; });
  }

  TestStore cache_;
  std::map<std::string, Entry> entries_;
  size_t routes_ = 0;
  std::optional<TestFlash> flash_;
  std::optional<Compressor> compressor_;
  Instant now_{};
};

bool AgreesWithAPlainMap(bool encodes) {
  const auto property = [encodes] {
    const int shards = *rc::gen::element(1, 2, 4);
    Model model(shards, *rc::gen::element(OrderKind::kPartitioned, OrderKind::kRanked), encodes);
    const auto draw = rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<uint64_t>());
    for (const uint64_t each : *rc::gen::resize(
             5000, rc::gen::container<std::vector<uint64_t>>(rc::gen::noShrink(draw)))) {
      model.Apply(each);
    }
    model.CheckEverything();
  };
  setenv("RC_PARAMS", "seed=20260101 max_success=40", /*replace=*/0);
  return rc::check(property);
}

TEST(StoreModel, AgreesWithAPlainMapWhileItIsResized) { EXPECT_TRUE(AgreesWithAPlainMap(false)); }

TEST(StoreModel, AgreesWithAPlainMapWithCompressionAndAFaultyDisk) {
  EXPECT_TRUE(AgreesWithAPlainMap(true));
  EXPECT_GT(Model::coverage.flash_hits, 0);
  EXPECT_GT(Model::coverage.expansions, 0);
  EXPECT_GT(Model::coverage.lost_values, 0);
  EXPECT_GT(Model::coverage.reclaimed_regions, 0);
}

}  // namespace
}  // namespace sherwood::store
