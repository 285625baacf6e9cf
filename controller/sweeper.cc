#include "controller/sweeper.h"

#include <algorithm>
#include <utility>

#include "controller/courtesy.h"

namespace sherwood {

// Looking for expired items gets about 2% of a core. Each one found pays for looking at more, so
// the sweep speeds up when a large part of the cache is dead.
bool Sweeper::Work(Instant now) {
  constexpr int kSlices = 64;
  constexpr double kItemsPerSecond = 500'000;
  constexpr double kMostAllowance = 50'000;
  constexpr double kItemsPerFind = 20;
  constexpr double kItemsPerSlice = 8;  // what a slice costs even when it is empty
  allowance_items_ += Duration(now - std::exchange(last_, now)).count() * kItemsPerSecond;
  allowance_items_ = std::min(allowance_items_, kMostAllowance);

  int slices = 0;
  while (slices < kSlices && store_.Trim()) ++slices;
  for (; slices < kSlices; ++slices) {
    const SweepSlice slice =
        store_.Sweep(allowance_items_ > 0 ? SweepNeed::kRoutine : SweepNeed::kUrgent);
    if (slice.need == SweepNeed::kNone) return false;
    LetWorkersGoFirst();
    if (slice.need == SweepNeed::kUrgent) continue;
    allowance_items_ += kItemsPerFind * static_cast<double>(slice.reclaimed) -
                        static_cast<double>(slice.checked) - kItemsPerSlice;
  }
  return true;
}

void Sweeper::Finish() {
  store_.FinishSweeps();
  while (store_.Trim()) {
  }
}

}  // namespace sherwood
