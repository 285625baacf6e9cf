#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/user_error.h"
#include "group/membership/ring.h"
#include "group/replication/bloom_filter.h"
#include "group/replication/hot_set_chooser.h"
#include "group/transport/message.h"

namespace sherwood::group {
namespace {

using testing::ElementsAre;

TEST(Ring, SharesAreEvenAndANewMemberTakesOnlyItsOwn) {
  std::vector<std::string> addresses = {"a:1", "b:1", "c:1", "d:1"};
  const Ring before(addresses);
  addresses.emplace_back("e:1");
  const Ring after(addresses);
  std::vector<double> shares(addresses.size());
  for (size_t slot = 0; slot < Ring::kSlots; ++slot) {
    shares[after.OwnerOfSlot(slot)] += 1.0 / Ring::kSlots;
    EXPECT_THAT(after.OwnerOfSlot(slot), testing::AnyOf(4, before.OwnerOfSlot(slot)));
  }
  EXPECT_THAT(shares, testing::Each(testing::DoubleNear(0.2, 0.01)));
}

TEST(BloomFilter, HoldsEveryHotKeyAndFewOthersAfterARoundTripThroughHex) {
  std::vector<std::string> keys;
  keys.reserve(4096);
  for (int i = 0; i < 4096; ++i) keys.push_back("hot:" + std::to_string(i));
  const BloomFilter filter(BloomFilter(keys).Hex(), BloomFilter::kHashes);
  for (const std::string& key : keys) EXPECT_TRUE(filter.MayContain(key));
  int mistaken = 0;
  for (int i = 0; i < 100'000; ++i) mistaken += filter.MayContain(std::to_string(i)) ? 1 : 0;
  EXPECT_LT(mistaken, 100);
  EXPECT_THROW(BloomFilter("0g", 1), UserError);
}

TEST(LinkFrames, KeepTheirLayout) {
  std::string frame;
  AppendFrame(message::Acknowledge{{"k", 2, 3}, true}, frame);
  using namespace std::string_literals;
  EXPECT_EQ(frame, "\x17\0\0\0\x09\1\0\0\0k\2\0\0\0\0\0\0\0\3\0\0\0\0\0\0\0\1"s);
}

TEST(LinkFrames, WaitUntilCompleteAndAreRefusedIfMalformed) {
  std::string frame;
  AppendFrame(message::Drop{{"key", 1, 1}}, frame);
  std::string_view part = std::string_view(frame).substr(0, frame.size() - 1);
  EXPECT_FALSE(TakeFrame(part, 100));
  EXPECT_THROW(TakeFrame(part, 10), UserError);
  for (const size_t index : {4, 5}) {  // the kind, and the key's length
    std::string bad = frame;
    bad[index] = 99;
    std::string_view input = bad;
    EXPECT_THROW(TakeFrame(input, 100), UserError);
  }
}

class HotSetChooserTest : public testing::Test {
 protected:
  const std::vector<std::string>& Choose(Bytes bytes = kMiB) {
    const auto replica_bytes = [](std::string_view key) {
      return Bytes{key == "big" ? 1000U : 10U};
    };
    chooser.Choose({.group_size = 3, .bytes = bytes}, replica_bytes, {});
    return chooser.chosen();
  }

  const GroupOptions options{.hot_keys = 6};
  HotSetChooser chooser{options};
};

TEST_F(HotSetChooserTest, SumsTheReportsAndSkipsWriteHeavyKeys) {
  for (MemberId member = 0; member < 3; ++member) {
    chooser.SetReport(member, {{"spread", 4, 0, 9}, {"written", 900, 400, 9}, {"cool", 3, 0, 9}},
                      {});
  }
  EXPECT_THAT(Choose(), ElementsAre("spread"));
}

TEST_F(HotSetChooserTest, KeepsToItsLimitsAndFavoursKeysThatAreAlreadyHot) {
  chooser.SetReport(0, {{"big", 99, 0, 9}, {"a", 50, 0, 9}, {"b", 40, 0, 9}, {"c", 30, 0, 9}}, {});
  EXPECT_THAT(Choose(100), ElementsAre("a", "b"));
  chooser.SetReport(0, {{"a", 50, 0, 9}, {"b", 40, 0, 9}, {"c", 60, 0, 9}}, {});
  EXPECT_THAT(Choose(), ElementsAre("a", "b"));
}

}  // namespace
}  // namespace sherwood::group
