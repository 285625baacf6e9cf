#include "base/background_yield.h"

#include <algorithm>
#include <thread>

#include "base/instant.h"

namespace sherwood::inline base {

void YieldToWorkers() {
  using namespace std::chrono_literals;
  constexpr Instant::duration kMinTurn = 10us;
  // If the others keep the core for longer than this, they have a queue, and giving way is no cure.
  constexpr Instant::duration kMaxErrand = 500us;
  constexpr Instant::duration kMaxRest = 50ms;
  thread_local Instant next;

  const Instant before = Instant::clock::now();
  if (before < next) return;
  std::this_thread::yield();
  const Instant after = Instant::clock::now();
  const Instant::duration away = after - before;
  next = after + (away > kMaxErrand ? std::min(20 * away, kMaxRest) : std::max(away, kMinTurn));
}

}  // namespace sherwood::inline base
