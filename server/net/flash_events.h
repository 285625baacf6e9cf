#pragma once

#include "server/net/event_loop.h"

namespace sherwood::store {
class FlashReader;
}

namespace sherwood::server {

// Polls a worker's FlashReader from its loop. The reads of all connections that were ready together
// go to the kernel in one call.
class FlashEvents {
 public:
  FlashEvents(EventLoop& loop, store::FlashReader& reader);
  FlashEvents(const FlashEvents&) = delete;
  FlashEvents& operator=(const FlashEvents&) = delete;
  ~FlashEvents();

 private:
  store::FlashReader& reader_;
  LoopEvent finished_;
  LoopEvent requested_;
  LoopEvent timer_;
};

}  // namespace sherwood::server
