#include "controller/maintenance.h"

#include <gmock/gmock.h>

#include "tests/store/test_store.h"

namespace sherwood::controller {
namespace {

struct SweepPace {
  double busy_share = 0;
  double items_per_second = 0;
};

// Sweeps for ten virtual seconds on a machine where each item takes that long to look at.
SweepPace PaceOfSweeps(Duration per_item) {
  constexpr Duration kLength{10};
  store::TestStore cache(16 * kMiB);
  cache.Fill("k", 0, 100'000, 10);
  cache.control.FinishSweeps();
  const auto checked = [&] { return static_cast<double>(cache.store.Stats().items_checked); };
  const double at_start = checked();
  Instant now;
  Maintenance maintenance(cache.control, now);
  while (now < After({}, kLength)) {
    // Another sweep is always due.
    cache.store.AdvanceClock(cache.store.now() + 60);
    const double before = checked();
    const bool busy = maintenance.Work(now);
    now = After(now, per_item * (checked() - before) + Duration(busy ? 0.0001 : 0.025));
  }
  const double items = checked() - at_start;
  return {per_item * items / kLength, items / kLength.count()};
}

TEST(Maintenance, LooksAtManyItemsWhereThatIsCheapAndTakesLittleTimeWhereItIsNot) {
  EXPECT_GT(PaceOfSweeps(std::chrono::nanoseconds(50)).items_per_second, 350'000);
  const SweepPace slow = PaceOfSweeps(std::chrono::microseconds(2));
  EXPECT_LT(slow.busy_share, 0.15);
  EXPECT_GT(slow.items_per_second, 25'000);
}

}  // namespace
}  // namespace sherwood::controller
