#include "server/net/pin_budget.h"

#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

TEST(PinBudget, AValueCountsOnceUntilItsLastHolderLetsGo) {
  const store::Store store({.memory_bytes = 16 * kMiB});
  PinBudget budget(store);
  auto first = budget.TryCharge({{1, kMiB}, {1, kMiB}});
  auto second = budget.TryCharge({{1, kMiB}});
  ASSERT_TRUE(first && second);
  first.reset();
  EXPECT_EQ(budget.held_bytes(), kMiB);
  second.reset();
  EXPECT_EQ(budget.held_bytes(), 0);
}

TEST(PinBudget, NothingIsChargedPastASixteenthOfTheCache) {
  const store::Store store({.memory_bytes = 16 * kMiB});
  PinBudget budget(store);
  const auto held = budget.TryCharge({{1, kMiB / 2}});
  EXPECT_FALSE(budget.TryCharge({{2, kMiB / 2}, {3, 1}}));
  EXPECT_EQ(budget.held_bytes(), kMiB / 2);
  EXPECT_TRUE(budget.TryCharge({{1, kMiB / 2}, {2, kMiB / 2}}));
}

}  // namespace
}  // namespace sherwood::server
