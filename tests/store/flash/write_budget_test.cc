#include "store/flash/write_budget.h"

#include <gtest/gtest.h>

#include <array>

namespace sherwood::store {
namespace {

// Two partitions each offer a value of 1 MiB a second for a day. Those of the first are read back
// more often. Returns the GiB that each has written.
std::array<double, 2> WrittenInADay(Bytes daily_bytes) {
  WriteBudget budget(daily_bytes, Instant());
  std::array<double, 2> written{};
  std::array<int, 2> writes{};
  for (int second = 0; second < 86'400; ++second) {
    budget.Refill(After(Instant(), Duration(second)));
    for (const PartitionId id : {1, 0}) {
      if (!budget.Admits({id}, kMiB)) continue;
      budget.Spend(kMiB);
      written[id] += 1.0 / 1024;
      if (++writes[id] % (id == 0 ? 2 : 20) == 0) budget.CountFirstRead({id});
    }
  }
  return written;
}

TEST(WriteBudget, ATightLimitGoesToThePartitionWhoseValuesAreRead) {
  const auto [read, unread] = WrittenInADay(40 * kGiB);
  EXPECT_LE(read + unread, 40);
  EXPECT_GT(read, 38);
}

TEST(WriteBudget, TheOtherPartitionGetsWhatIsLeft) {
  const auto [read, unread] = WrittenInADay(120 * kGiB);
  EXPECT_LE(read + unread, 120);
  EXPECT_NEAR(read, 86'400.0 / 1024, 0.5);
  EXPECT_GT(unread, 30);
}

}  // namespace
}  // namespace sherwood::store
