#include "store/items/access_clock.h"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace sherwood::store {
namespace {

TEST(AccessClock, SplitsAStampsAgeIntoTicksAndSeconds) {
  AccessClock clock(1'700'000'000, kTicksPerTurnover);
  std::mt19937 random(1);
  std::vector<Moment> past;
  for (int step = 0; step < 3000; ++step) {
    past.push_back(clock.now());
    random() % 2 == 0
        ? clock.AddStoredBytes(random() % 8)
        : clock.AdvanceTo(clock.now().second + random() % (step % 100 == 0 ? 5000 : 3));
    const Moment then = past[random() % past.size()];
    ASSERT_EQ(clock.TicksSince(then.epoch(), clock.now()), clock.now().tick - then.tick) << step;
    ASSERT_EQ(clock.SecondsSince(then.epoch(), clock.now()), clock.now().second - then.second)
        << step;
  }
}

TEST(AccessClock, IsCloseForStampsThatAreHundredsOfTurnoversOld) {
  AccessClock clock(1000, kTicksPerTurnover);
  std::vector<Moment> past;
  for (Seconds second = 1; second <= 20'000; ++second) {
    past.push_back(clock.now());
    clock.AdvanceTo(1000 + second);
    clock.AddStoredBytes(second < 10'000 ? 3 : 11);
  }
  for (size_t i = 0; i < past.size(); i += 97) {
    const Seconds idle = clock.now().second - past[i].second;
    EXPECT_NEAR(clock.SecondsSince(past[i].epoch(), clock.now()), idle, idle * 0.03);
  }
}

TEST(AccessClock, AStampFromBeforeTheStartHasOnlySeconds) {
  AccessClock clock(5000, kTicksPerTurnover);
  clock.AddStoredBytes(100);
  EXPECT_EQ(clock.SecondsSince(2000, clock.now()), 3000);
  EXPECT_EQ(clock.TicksSince(2000, clock.now()), 100);
}

}  // namespace

}  // namespace sherwood::store
