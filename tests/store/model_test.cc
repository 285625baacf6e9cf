// The store against a plain map, under generated operations. A cache may forget, so the model is
// told of each eviction; beyond that the two must agree exactly.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>
#include <map>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

class Model : public EvictionListener {
 public:
  Model(int shards, OrderKind order) : cache_(2 * kMiB, shards) {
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
    if (kind < 550) {
      if (take(2) == 0) Check(key);  // which makes it a fill if it misses
      const size_t bytes = take(size_t{4} << take(16));
      return Put(key, Pattern(take(1 << 16), bytes), take(3), take(4) == 0 ? take(4) : 1000);
    }
    if (kind < 860) return Check(key);
    if (kind < 880)
      return cache_.control.SetBaselineHorizon(cache_.control.clock().tick() * take(101) / 100);
    if (kind < 920) return Remove(key);
    if (kind < 930) return cache_.store.AdvanceClock(cache_.store.now() + 1);
    if (kind < 950) return Resize(take(3) + 1, take(2 * kMiB), take(8));
    if (kind < 965) return static_cast<void>(cache_.control.Sweep(SweepNeed::kRoutine));
    if (kind < 970) return cache_.control.ShrinkTo(take(4), take(kMiB));
    if (kind < 975) return cache_.Route(routes_ = take(4));
    if (kind < 980) return cache_.control.SetOrder(static_cast<OrderKind>(take(3)));
    if (kind < 985) return cache_.control.SetLimit(kMiB + take(2 * kMiB));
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
    std::map<PartitionId, uint64_t> items;
    for (const auto& [key, entry] : entries_) {
      Check(key);
      ++items[PartitionOf(key)];
    }
    Bytes used = 0;
    for (PartitionId id = 0; id < 4; ++id) {
      RC_ASSERT(cache_.store.StatsOf(id).items == items[id]);
      used += cache_.store.UsedBytes(id);
    }
    const StoreStats stats = cache_.store.Stats();
    RC_ASSERT(stats.items == entries_.size());
    RC_ASSERT(stats.used_bytes == used);
    RC_ASSERT(stats.pages_in_use * kPageBytes <= stats.limit_bytes);
    Flush(4);
    cache_.control.FinishSweeps();
    RC_ASSERT(cache_.store.Stats().pages_in_use == uint64_t{0});
  }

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

  void Put(const std::string& key, std::string value, uint32_t flags, Seconds lifetime) {
    const Seconds expiry = cache_.store.now() + lifetime;
    Writer writer = cache_.accessor.Write(cache_.accessor.MakeKey(key));
    const PutResult result = writer.Put({.value = {value}, .flags = flags, .expiry = expiry});
    RC_ASSERT(result == PutResult::kStored);
    entries_[key] = {std::move(value), flags, expiry, writer.item()->cas()};
  }

  void Check(const std::string& key) {
    const auto entry = entries_.find(key);
    const Hit hit = cache_.accessor.Read(cache_.accessor.MakeKey(key));
    RC_ASSERT(static_cast<bool>(hit) == (entry != entries_.end() && !IsExpired(entry->second)));
    if (!hit) return;
    const bool same_value = TestStore::ValueOf(*hit) == entry->second.value;
    RC_ASSERT(same_value);
    RC_ASSERT(hit->flags() == entry->second.flags);
    RC_ASSERT(hit->cas() == entry->second.cas);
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
};

TEST(StoreModel, AgreesWithAPlainMapWhileItIsResized) {
  const auto property = [] {
    const int shards = *rc::gen::element(1, 2, 4);
    Model model(shards, *rc::gen::element(OrderKind::kPartitioned, OrderKind::kRanked));
    const auto draw = rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<uint64_t>());
    for (const uint64_t each : *rc::gen::resize(
             5000, rc::gen::container<std::vector<uint64_t>>(rc::gen::noShrink(draw)))) {
      model.Apply(each);
    }
    model.CheckEverything();
  };
  setenv("RC_PARAMS", "seed=20260101 max_success=40", /*replace=*/0);
  EXPECT_TRUE(rc::check(property));
}

}  // namespace
}  // namespace sherwood::store
