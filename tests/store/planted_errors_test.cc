#include <gmock/gmock.h>

#include "base/poison.h"
#include "store/memory/slabs.h"
#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

using testing::HasSubstr;

// An item's header, reached as no caller should: by a pointer that outlives the lookup.
Item& Leak(TestStore& cache, std::string_view key) {
  const Hit hit = cache.accessor.Peek(cache.accessor.MakeKey(key));
  return const_cast<Item&>(hit->item());
}

char ReadByte(const char* address) { return *static_cast<const volatile char*>(address); }

class PoisonDeathTest : public testing::Test {
 protected:
  void SetUp() override {
    if (!kPoisons) GTEST_SKIP() << "needs AddressSanitizer";
    cache_.Fill("k", 0, 3, 201);
  }

  TestStore cache_{kMiB};
};

TEST_F(PoisonDeathTest, AReadOfARemovedItemIsCaught) {
  const char* const value = Leak(cache_, "k1").inline_data();
  EXPECT_EQ(ReadByte(value), 'v');
  cache_.accessor.Write(cache_.accessor.MakeKey("k1")).Remove();
  EXPECT_DEATH(ReadByte(value), "use-after-poison");
}

TEST_F(PoisonDeathTest, AReadPastTheEndOfAValueIsCaught) {
  cache_.Set("k1", std::string(1001, 'v'));  // which leaves the end of its slot unused
  const char* const value = Leak(cache_, "k1").inline_data();
  EXPECT_EQ(ReadByte(value + 1000), 'v');
  EXPECT_DEATH(ReadByte(value + 1001), "use-after-poison");
  cache_.Set("k1", std::string(999, 'v'));
  ASSERT_EQ(Leak(cache_, "k1").inline_data(), value);
  EXPECT_DEATH(ReadByte(value + 999), "use-after-poison");
}

TEST_F(PoisonDeathTest, AReadOfPagesThatAreNoLongerPinnedIsCaught) {
  cache_.Set("big", std::string(100'000, 'v'));
  PinnedPages pinned = cache_.accessor.Peek(cache_.accessor.MakeKey("big"))->PinRest();
  const char* const run = pinned.Next().data();
  cache_.accessor.Write(cache_.accessor.MakeKey("big")).Remove();
  EXPECT_EQ(ReadByte(run), 'v');
  pinned = {};
  EXPECT_DEATH(ReadByte(run), "use-after-poison");
}

#ifndef NDEBUG
TEST(AssertionDeathTest, FreeingASlotTwiceIsCaught) {
  const KeyPrefixes prefixes;
  Arena arena(kMiB, kMiB, prefixes);
  Slabs slabs(arena, 0);
  slabs.AddSpare(arena.Take());
  slabs.Allocate(1, 8);
  const Ref slot = slabs.Allocate(1, 8);
  slabs.Free(slot);
  EXPECT_DEATH(slabs.Free(slot), "free already");
}

TEST(AssertionDeathTest, RemovingAnItemWithABrokenLinkIsCaught) {
  TestStore cache(kMiB);
  cache.Fill("k", 0, 3, 100);
  Leak(cache, "k1").set_newer(0);
  EXPECT_DEATH(cache.accessor.Write(cache.accessor.MakeKey("k1")).Remove(), "Assertion");
}
#endif

TEST(Audit, FindsABrokenLinkAndAChangedKey) {
  TestStore cache(kMiB);
  cache.Fill("k", 0, 3, 100);
  Item& item = Leak(cache, "k1");
  EXPECT_EQ(cache.control.Audit(), "");

  const Ref newer = item.newer();
  item.set_newer(0);
  EXPECT_THAT(cache.control.Audit(), HasSubstr("counts 3 items"));
  item.set_newer(newer);

  const_cast<char*>(item.stored_key().suffix.data())[0] = 'x';
  EXPECT_EQ(cache.control.Audit(), "item 'x1' is not in the index");
}

}  // namespace

}  // namespace sherwood::store
