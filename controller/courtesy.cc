#include "controller/courtesy.h"

#include <algorithm>
#include <thread>

#include "controller/instant.h"

namespace sherwood {

void LetWorkersGoFirst() {
  using namespace std::chrono_literals;
  constexpr Instant::duration kShortestTurn = 10us;
  // If the others keep the core for longer than this, they have a queue, and giving way is no cure.
  constexpr Instant::duration kLongestErrand = 500us;
  constexpr Instant::duration kLongestRest = 50ms;
  thread_local Instant next;

  const Instant before = Instant::clock::now();
  if (before < next) return;
  std::this_thread::yield();
  const Instant after = Instant::clock::now();
  const Instant::duration away = after - before;
  next = after + (away > kLongestErrand ? std::min(20 * away, kLongestRest)
                                        : std::max(away, kShortestTurn));
}

}  // namespace sherwood
