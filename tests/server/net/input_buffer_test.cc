#include "server/net/input_buffer.h"

#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

TEST(InputBuffer, KeepsWhatIsNotConsumedBeforeWhatArrives) {
  BufferBudget budget(kMiB);
  InputBuffer buffer(budget, "get a", 8);
  buffer.Consume(4);
  ASSERT_EQ(buffer.room().size(), 3);
  buffer.room()[0] = 'b';
  buffer.Extend(1);
  EXPECT_EQ(buffer.bytes(), "ab");
}

TEST(InputBuffer, ASmallOneIsFreeOfCharge) {
  BufferBudget budget(kMiB);
  const InputBuffer buffer(budget, "x", kFreeBufferBytes);
  EXPECT_FALSE(buffer.charged());
  EXPECT_EQ(budget.held_bytes(), 0);
}

TEST(InputBuffer, ALargeOneIsChargedItsCapacityUntilItIsReplaced) {
  BufferBudget budget(kMiB);
  InputBuffer buffer(budget, "x", kMiB / 2);
  EXPECT_FALSE(budget.spent());
  buffer = InputBuffer(budget, buffer.bytes(), kMiB);
  EXPECT_EQ(buffer.bytes(), "x");
  EXPECT_EQ(budget.held_bytes(), kMiB);
  EXPECT_TRUE(budget.spent());
  buffer = {};
  EXPECT_EQ(budget.held_bytes(), 0);
}

TEST(InputBuffer, ABudgetIsGridlockedOnlyWhileNearlyAllItsHoldersWait) {
  BufferBudget budget(kMiB);
  InputBuffer first(budget, "x", kMiB / 2);
  InputBuffer second(budget, "x", kMiB / 2);
  first.MarkWaiting();
  first.MarkWaiting();
  EXPECT_FALSE(budget.IsGridlocked());
  second.MarkWaiting();
  EXPECT_TRUE(budget.IsGridlocked());
  first = InputBuffer(budget, first.bytes(), kMiB / 2);
  EXPECT_FALSE(budget.IsGridlocked());
}

}  // namespace
}  // namespace sherwood::server
