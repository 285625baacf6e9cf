#pragma once

namespace sherwood {
inline namespace base {

// Call between slices of background work, with no lock of the store held. A worker that wakes on
// the same core would otherwise wait until all the slices are done: Linux seldom preempts for it.
// The work goes on for at least as long as it gave way, so it keeps half of a busy core.
void YieldToWorkers();

}  // namespace base
}  // namespace sherwood
