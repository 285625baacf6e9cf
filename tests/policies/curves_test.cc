#include <gmock/gmock.h>

#include "policies/cliffhanger/cliff_scaler.h"
#include "policies/math/hull_allocator.h"

namespace sherwood::policies {
namespace {

TEST(LowerHull, SkipsAPlateauBeforeACliffAndAFlatEnd) {
  const MissCurve curve{{0, 100}, {1, 60}, {2, 58}, {3, 57}, {4, 10}, {5, 9}, {6, 9}};
  EXPECT_THAT(LowerHull(curve), testing::ElementsAre(0, 1, 4, 5));
}

TEST(AllocateAlongHulls, TheSteepestStretchesWinWithinTheBounds) {
  const std::vector<BoundedHull> hulls{
      {{{0, 1000}, {10, 0}}, 0, 8}, {{{0, 100}, {10, 50}, {100, 0}}, 0, 100}, {{}, 5, 100}};
  EXPECT_THAT(AllocateAlongHulls(hulls, 30), testing::ElementsAre(8, 17, 5));
  EXPECT_THAT(AllocateAlongHulls(hulls, 200), testing::ElementsAre(8, 100, 5));
}

TEST(CliffScaling, SplitsAsInThePapersExample) {
  const Split split = SplitBetween(2000, 8000, 13'500);
  EXPECT_NEAR(split.left_keys, 0.478, 0.001);
  EXPECT_NEAR(split.left_bytes, 957, 1);
}

Split SplitAfterSeeing(uint32_t inside, uint32_t beyond, uint64_t items) {
  store::QueueReading queue{.used_bytes = 32 * kMiB, .items = items};
  queue.shadow_hits[store::kDepthBins - 3] = inside;  // up to a quarter of the cache
  queue.shadow_hits[store::kDepthBins - 2] = beyond;
  const store::QueueReading* const half = &queue;
  CliffScaler scaler;
  scaler.Observe({&half, 1}, 32 * kMiB, 32 * kMiB);
  return scaler.SplitFor(32 * kMiB);
}

TEST(CliffScaling, CopesWithAQueueFarLargerThanALoweredLimit) {
  const store::QueueReading queue{.used_bytes = 64 * kMiB, .items = 5000};
  const store::QueueReading* const half = &queue;
  CliffScaler scaler;
  scaler.Observe({&half, 1}, kMiB, kMiB);
  EXPECT_EQ(scaler.SplitFor(kMiB).left_keys, 0);
}

TEST(CliffScaling, SplitsOnlyALargeQueueOnAConvexStretch) {
  EXPECT_GT(SplitAfterSeeing(100, 300, 5000).left_keys, 0);
  EXPECT_EQ(SplitAfterSeeing(300, 100, 5000).left_keys, 0);
  EXPECT_EQ(SplitAfterSeeing(100, 110, 5000).left_keys, 0);
  EXPECT_EQ(SplitAfterSeeing(100, 300, 1000).left_keys, 0);
}

}  // namespace
}  // namespace sherwood::policies
