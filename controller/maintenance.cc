#include "controller/maintenance.h"

#include <algorithm>
#include <utility>

#include "base/background_yield.h"
#include "store/trimmer.h"

namespace sherwood::controller {

// Routine sweeps draw on a token bucket: 500,000 items a second, and at most a tenth of a core.
// Each dead item found adds 20 tokens, so the sweep speeds up when much of the cache is dead.
bool Maintenance::Work(Instant now) {
  constexpr int kSlices = 64;
  constexpr double kItemsPerSecond = 500'000;
  constexpr double kMaxAllowance = 50'000;
  constexpr double kItemsPerFind = 20;
  constexpr double kItemsPerSlice = 8;  // what a slice costs even when it is empty
  constexpr double kItemsPerBusySecond = 10 * kItemsPerSecond;
  const double seconds = Duration(now - std::exchange(last_, now)).count();
  // A call that had more to do is followed at once, so the time since then is the CPU time it took.
  if (const std::optional<double> paid = std::exchange(items_of_busy_call_, std::nullopt)) {
    allowance_items_ -= std::clamp(seconds * kItemsPerBusySecond - *paid, 0.0, kItemsPerSecond);
  }
  allowance_items_ = std::min(allowance_items_ + seconds * kItemsPerSecond, kMaxAllowance);

  double checked = 0;
  int slices = 0;
  for (; slices < kSlices / 2 && control_.Trim(); slices += store::Trimmer::kPagesPerSlice)
    YieldToWorkers();
  const bool is_trimming = slices >= kSlices / 2;
  for (; slices < kSlices; ++slices) {
    const store::SweepSlice slice = control_.Sweep(
        allowance_items_ > 0 ? store::SweepNeed::kRoutine : store::SweepNeed::kUrgent);
    if (slice.need == store::SweepNeed::kNone) return is_trimming;
    YieldToWorkers();
    if (slice.need == store::SweepNeed::kUrgent) continue;
    allowance_items_ += kItemsPerFind * static_cast<double>(slice.reclaimed) -
                        static_cast<double>(slice.checked) - kItemsPerSlice;
    checked += static_cast<double>(slice.checked);
  }
  if (checked > 0) items_of_busy_call_ = checked;
  return true;
}

bool Maintenance::CatchUp() {
  constexpr size_t kMaxSweepSlices = 20'000;
  constexpr size_t kMaxTrims = 256 * kMiB / kPageBytes / store::Trimmer::kPagesPerSlice;
  const bool has_swept = control_.FinishSweeps(kMaxSweepSlices);
  for (size_t trims = 0; trims < kMaxTrims; ++trims) {
    if (!control_.Trim()) return has_swept;
  }
  return false;
}

}  // namespace sherwood::controller
