#include "controller/maintenance.h"

#include <algorithm>
#include <utility>

#include "base/background_yield.h"

namespace sherwood::controller {

// Looking for expired items is paid for by the item, or by the time where memory is so slow that it
// would take over a tenth of a core. Each one found pays for looking at more, so the sweep speeds
// up when a large part of the cache is dead.
bool Maintenance::Work(Instant now) {
  constexpr int kSlices = 64;
  constexpr double kItemsPerSecond = 500'000;
  constexpr double kMaxAllowance = 50'000;
  constexpr double kItemsPerFind = 20;
  constexpr double kItemsPerSlice = 8;  // what a slice costs even when it is empty
  constexpr double kItemsPerBusySecond = 10 * kItemsPerSecond;
  const double seconds = Duration(now - std::exchange(last_, now)).count();
  // A call that ended with more to do is followed at once, so the time between them was its own.
  if (const std::optional<double> paid = std::exchange(items_of_busy_call_, std::nullopt)) {
    allowance_items_ -= std::clamp(seconds * kItemsPerBusySecond - *paid, 0.0, kItemsPerSecond);
  }
  allowance_items_ = std::min(allowance_items_ + seconds * kItemsPerSecond, kMaxAllowance);

  double checked = 0;
  int slices = 0;
  while (slices < kSlices && store_.Trim()) ++slices;
  for (; slices < kSlices; ++slices) {
    const store::SweepSlice slice =
        store_.Sweep(allowance_items_ > 0 ? store::SweepNeed::kRoutine : store::SweepNeed::kUrgent);
    if (slice.need == store::SweepNeed::kNone) return false;
    YieldToWorkers();
    if (slice.need == store::SweepNeed::kUrgent) continue;
    allowance_items_ += kItemsPerFind * static_cast<double>(slice.reclaimed) -
                        static_cast<double>(slice.checked) - kItemsPerSlice;
    checked += static_cast<double>(slice.checked);
  }
  if (checked > 0) items_of_busy_call_ = checked;
  return true;
}

void Maintenance::Finish() {
  store_.FinishSweeps();
  while (store_.Trim()) {
  }
}

}  // namespace sherwood::controller
