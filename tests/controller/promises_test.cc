// What the default policy promises, in the real store with its controller.

#include <gtest/gtest.h>

#include <deque>
#include <map>

#include "tests/controller/exact_lru.h"
#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

struct Case {
  Bytes memory_mib;
  int shards;
  std::string prefix;  // of the small backend; `row:` is the busy one's too
  size_t value_bytes;
};

void PrintTo(const Case& each, std::ostream* out) {
  *out << each.memory_mib << " MiB, " << each.shards << " shards, '" << each.prefix << "' of "
       << each.value_bytes << " B";
}

// A full cache under a busy backend, beside an exact baseline. That is given 95% of -m, as a real
// cache has part-empty pages.
class Promise : public testing::TestWithParam<Case> {
 protected:
  static constexpr size_t kRowBytes = 1500;

  Promise() {
    while (stored_bytes_ < 2 * memory_) Busy();
  }

  bool LookAside(const std::string& key, size_t value_bytes) {
    const bool hit = rig_.Request(key, value_bytes);
    was_baseline_hit_ = baseline_.Put(key, value_bytes);
    stored_bytes_ += hit ? 0 : key.size() + value_bytes;
    return hit;
  }
  bool Busy() {
    return LookAside(
        "row:" + std::to_string(rig_.Popular(static_cast<int>(8 * memory_ / kRowBytes))),
        kRowBytes);
  }
  std::string KeyOf(size_t number) const {
    return GetParam().prefix + "x" + std::to_string(number);
  }

  const Bytes memory_ = GetParam().memory_mib * kMiB;
  const size_t bytes_ = GetParam().value_bytes;
  Rig rig_{memory_, {}, GetParam().shards};
  ExactLru baseline_{memory_ / 20 * 19};
  bool was_baseline_hit_ = false;
  Bytes stored_bytes_ = 0;
};
INSTANTIATE_TEST_SUITE_P(Cases, Promise,
                         testing::Values(Case{8, 1, "row:", 20}, Case{8, 1, "new:", 3000},
                                         Case{8, 2, "", 700}, Case{16, 4, "row:", 9000},
                                         Case{16, 1, "new:", 30'000}, Case{32, 8, "new:", 250},
                                         Case{32, 2, "new:", 120'000}));

TEST_P(Promise, AFillStaysUntilAnEighthOfTheCacheIsStoredAfterIt) {
  std::deque<std::pair<std::string, Bytes>> waiting;  // with the bytes stored until then
  size_t checked = 0;
  // First a trickle among the busy traffic, and then a batch.
  for (size_t number = 0, end = stored_bytes_ + 2 * memory_; stored_bytes_ < end; ++number) {
    const bool is_batch = stored_bytes_ + memory_ / 4 > end;
    for (; !waiting.empty() &&
           stored_bytes_ + bytes_ + 2 * kRowBytes >= waiting.front().second + memory_ / 8;
         waiting.pop_front(), ++checked) {
      ASSERT_TRUE(rig_.Holds(waiting.front().first)) << waiting.front().first;
    }
    if (!is_batch) Busy();
    if (!is_batch && number % (bytes_ / 100 + 1) != 0) continue;
    LookAside(KeyOf(number), bytes_);
    waiting.emplace_back(KeyOf(number), stored_bytes_);
  }
  EXPECT_GT(checked, 50);
}

TEST_P(Promise, AWriteStaysAsLongAsInTheBaseline) {
  std::vector<std::string> written;
  size_t checked = 0;
  for (size_t step = 0, end = stored_bytes_ + 4 * memory_; stored_bytes_ < end; ++step) {
    Busy();
    if (step % (bytes_ / 100 + 5) == 0) {
      rig_.Set(written.emplace_back(KeyOf(step)), std::string(bytes_, 'v'));
      baseline_.Put(written.back(), bytes_);
    }
    const std::string& key = written[rig_.random() % written.size()];
    if (!baseline_.Holds(key)) continue;
    ASSERT_TRUE(rig_.Holds(key)) << key;
    ++checked;
    // Now and then it is used, as by a get, by `incr` or a refused `add`, or by a rewrite.
    const uint32_t use = rig_.random() % (3 * (bytes_ / 100 + 5));
    if (use == 0) rig_.Get(key);
    if (use == 1) rig_.accessor.Write(rig_.accessor.MakeKey(key)).CountLookup();
    if (use == 2) rig_.Set(key, std::string(bytes_, 'w'));
    if (use <= 2) baseline_.Put(key, bytes_);
  }
  EXPECT_GT(checked, 1000);
}

TEST_P(Promise, NoBackendMissesMoreThanInTheBaselineNorDoTheMissedBytesGrow) {
  struct Misses {
    double ours = 0;
    double baseline = 0;
  };
  Misses small;
  Misses busy;
  // Its keys would take a third of the cache, and it is read less often the larger they are.
  const size_t keys = std::min<size_t>(memory_ / 3 / bytes_, 20'000);
  const Bytes start = stored_bytes_;
  for (size_t step = 0; stored_bytes_ < start + 12 * memory_; ++step) {
    const auto count = [&, counts = stored_bytes_ > start + 4 * memory_](Misses& misses, bool hit) {
      misses.ours += counts && !hit ? 1 : 0;
      misses.baseline += counts && !was_baseline_hit_ ? 1 : 0;
    };
    count(busy, Busy());
    if (step % (bytes_ / 300 + 1) == 0)
      count(small, LookAside(KeyOf(rig_.random() % keys), bytes_));
  }
  EXPECT_LE(busy.ours, 1.02 * busy.baseline);
  // Under the busy backend's prefix it is no partition, and only the bytes speak for it.
  if (GetParam().prefix != "row:") {
    EXPECT_LE(small.ours, 1.05 * small.baseline);
  }
  const auto in_bytes = [&](double Misses::*whose) {
    return busy.*whose * kRowBytes + small.*whose * static_cast<double>(bytes_);
  };
  EXPECT_LE(in_bytes(&Misses::ours), 1.02 * in_bytes(&Misses::baseline));
}

TEST(AFloodOfWrites, LeavesASmallBackendItsHotItems) {
  Rig rig(16 * kMiB, {});
  int late_misses = 0;
  for (int i = 0; i < 300'000; ++i) {
    rig.now += std::chrono::microseconds(200);
    rig.Set("log:" + std::to_string(i), std::string(i % 50 == 0 ? 30'000 : 500, 'v'));
    const bool hit = rig.Request("hot:" + std::to_string(rig.random() % 200), 1000);
    late_misses += !hit && i >= 150'000 ? 1 : 0;
  }
  EXPECT_LT(late_misses, 150);
}

TEST(ManyPartitions, TenThousandOrNoneKeepTheirWritesAndMissNoMoreThanTheBaseline) {
  for (const int partitions : {10'000, 0}) {
    ControllerOptions options{.max_partitions = 0};
    for (int i = 0; i < partitions; ++i) options.partitions.push_back({"p" + std::to_string(i)});
    Rig rig(16 * kMiB, options, 2);
    ExactLru baseline(15 * kMiB);
    int excess = 0;
    for (int i = 0; i < 120'000; ++i) {
      const int number = rig.Popular(100'000);
      const std::string key = "p" + std::to_string(number % 10'000) + ":" + std::to_string(number);
      excess += (rig.Request(key, 1000) ? 0 : 1) - (baseline.Put(key, 1000) ? 0 : 1);
      if (i % 100 != 0) continue;
      rig.Set("p7:lock" + std::to_string(i), "v");
      ASSERT_TRUE(rig.Holds("p7:lock" + std::to_string(std::max(i - 15'000, 0))));
    }
    EXPECT_LE(excess, 0) << partitions;
    EXPECT_EQ(rig.control.Audit(), "");
  }
}

// Each way of leaving a policy that divides its partitions by size.
TEST(AChangeOfPolicy, LeavesNoPlanBehindThatStarvesANewSize) {
  for (const std::string from : {"cliffhanger", "adaptive"}) {
    for (const std::string how : {"command", "reload", "pause", "rbc lost"}) {
      ControllerOptions options{.policy = from, .partitions = {{.name = "a"}}};
      Rig rig(8 * kMiB, options);
      // Large items are never read again, so the policy learns to give them nothing.
      for (int i = 0; i < 60'000; ++i) {
        rig.Request("a:" + std::to_string(rig.Popular(30'000)), 500);
        if (i % 50 == 0) rig.Request("a:once" + std::to_string(i), 20'000);
      }
      if (how == "command") rig.controller.SetPolicy("static");
      if (how == "pause") rig.controller.SetPaused(true);
      if (how == "reload") options.policy = "static";
      options.hold_without_rbc = how == "rbc lost";
      if (how == "reload" || how == "rbc lost") rig.controller.Reconfigure(options);
      rig.UseAll("a:new", 0, 100, 20'000);
      EXPECT_EQ(rig.CountHeld("a:new", 0, 100), 100) << from << ", " << how;
    }
  }
}

TEST(APause, HoldsTheSizesUnderTheDefaultPolicy) {
  Rig rig(8 * kMiB, {.partitions = {{.name = "a"}, {.name = "b"}}});
  rig.controller.SetPaused(true);
  rig.controller.ResizePartition("a", {.size_bytes = 5 * kMiB});
  for (int i = 0; i < 60'000; ++i)
    rig.Request((i % 5 == 0 ? "a:" : "b:") + std::to_string(i), 1000);
  EXPECT_NEAR(static_cast<double>(rig.Report("a").stats.used_bytes) / kMiB, 5, 0.3);
}

}  // namespace

}  // namespace sherwood::controller
