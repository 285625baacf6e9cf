#include "group/replication/bloom_filter.h"

#include <gtest/gtest.h>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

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

}  // namespace
}  // namespace sherwood::group
