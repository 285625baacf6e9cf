#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "store/flash/flash_context.h"

namespace sherwood::store {

// The flash writer's way to the disks. While it waits it keeps the RoomGate reviewed, so that a
// disk that hangs holds up no store. Not thread-safe.
class BlockingIo {
 public:
  explicit BlockingIo(FlashContext& flash) : flash_(flash), queue_(flash.make_queue()) {}

  void Start(size_t region, std::unique_ptr<IoRequest> request);
  // Waits for the oldest request, and gives its buffer. Null if it failed, or if it is still not
  // done well after a stop.
  std::shared_ptr<char> Finish();

 private:
  struct Started {
    uint64_t tag;
    size_t region;
  };

  FlashContext& flash_;
  const std::unique_ptr<IoQueue> queue_;
  uint64_t next_tag_ = 0;
  std::deque<Started> started_;
  std::vector<std::unique_ptr<IoRequest>> finished_;
  bool has_given_up_ = false;
};

}  // namespace sherwood::store
