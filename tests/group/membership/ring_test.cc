#include "group/membership/ring.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sherwood::group {
namespace {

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

}  // namespace
}  // namespace sherwood::group
