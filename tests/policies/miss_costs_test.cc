#include "policies/adaptive/miss_costs.h"

#include <gtest/gtest.h>

namespace sherwood::policies {
namespace {

// Three partitions with the same traffic and a third of the cache each. More memory saves the
// misses of the first two, and none of the last one's.
class MissCostsTest : public testing::Test {
 protected:
  static constexpr Bytes kCacheBytes = 30 * kMiB;
  static constexpr double kUsedBytes = 10.0 * kMiB;

  MissCostsTest() {
    ReuseCohort group;
    for (int mib = 1; mib <= 25; ++mib)
      group.reads[ReuseBinOf(mib * 1.0 * kMiB, kCacheBytes)] += 400;
    const ReuseProfile cacheable{.reads = 10'000, .cohorts = {group}};
    const ReuseProfile uncacheable{.reads = 10'000, .cold_reads = 10'000};
    for (const ReuseProfile& reuse : {cacheable, cacheable, uncacheable}) {
      now_.partitions.push_back({.identity = now_.partitions.size(),
                                 .used_bytes = kUsedBytes,
                                 .hits = 50,
                                 .misses = 50,
                                 .reuse = reuse});
    }
  }

  void Observe(const std::array<double, 3>& rbc, int seconds) {
    for (size_t i = 0; i < rbc.size(); ++i) now_.partitions[i].rbc = rbc[i];
    for (int at = 0; at < seconds; at += 5) costs_.Observe(now_);
  }

  MissCost CostOf(size_t index) const { return costs_.Of(now_.partitions[index], kCacheBytes); }

 private:
  Snapshot now_{.seconds = 5};
  MissCosts costs_;
};

TEST_F(MissCostsTest, AllMissesCountOnceBeforeAnyRbcAndHoursAfterTheLast) {
  const auto is_plain = [&] {
    const MissCost cost = CostOf(0);
    return cost.weight == 1 && !cost.by_size && cost.kept_bytes == 0;
  };
  Observe({}, 60);
  EXPECT_TRUE(is_plain());
  Observe({9, 0, 0}, 60);
  Observe({}, 600);
  EXPECT_GT(CostOf(0).weight, 10 * CostOf(1).weight);
  Observe({}, 8 * 3600);
  EXPECT_TRUE(is_plain());
}

TEST_F(MissCostsTest, AMissCostsMoreAtSizesThatWouldHaveMoreOfThem) {
  Observe({5, 5, 5}, 300);
  const MissCost cost = CostOf(0);
  EXPECT_NEAR(cost.by_size(kUsedBytes), 1, 1e-6);
  EXPECT_GT(cost.by_size(kUsedBytes / 2), 2);
  EXPECT_LT(cost.by_size(kUsedBytes * 1.5), 0.5);
  EXPECT_EQ(CostOf(2).by_size(kUsedBytes / 2), 1);
}

TEST_F(MissCostsTest, PastBlameKeepsMemoryForAWhileWhereThatSavesMisses) {
  Observe({5, 0, 5}, 1000);
  Observe({0, 9, 0}, 120);
  EXPECT_GT(CostOf(1).weight, 10 * CostOf(0).weight);
  EXPECT_GT(CostOf(0).kept_bytes, 0.7 * kUsedBytes);
  EXPECT_EQ(CostOf(2).kept_bytes, 0);
  Observe({0, 9, 0}, 2000);
  EXPECT_LT(CostOf(0).kept_bytes, 0.05 * kUsedBytes);
  EXPECT_EQ(CostOf(1).kept_bytes, kUsedBytes);
}

}  // namespace
}  // namespace sherwood::policies
