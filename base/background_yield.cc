#include "base/background_yield.h"

#include <algorithm>
#include <thread>

#include "base/instant.h"

namespace sherwood {
inline namespace base {

void YieldToWorkers() {
  using namespace std::chrono_literals;
  constexpr Instant::duration kMinSlice = 10us;
  // A longer yield means that the core is saturated. Yielding then only starves this thread.
  constexpr Instant::duration kMaxUsefulYield = 500us;
  constexpr Instant::duration kMaxRest = 50ms;
  thread_local Instant next;

  const Instant before = Instant::clock::now();
  if (before < next) return;
  std::this_thread::yield();
  const Instant after = Instant::clock::now();
  const Instant::duration away = after - before;
  next =
      after + (away > kMaxUsefulYield ? std::min(20 * away, kMaxRest) : std::max(away, kMinSlice));
}

}  // namespace base
}  // namespace sherwood
