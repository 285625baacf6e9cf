#pragma once

#include <sys/uio.h>

#include <span>
#include <string_view>

#include "partition/item_view.h"

namespace sherwood {

// Replies waiting to be sent: copied bytes, with pinned values between them. Not thread-safe.
// It keeps its memory when drained, so a worker can use one for all its connections.
class OutputBuffer {
 public:
  void Append(std::string_view bytes);

  size_t size() const;
  bool empty() const;

  // Describes the front of the buffer in `vectors`, and returns how many it filled.
  size_t Gather(std::span<iovec> vectors) const;
  // Drops that many bytes from the front.
  void Consume(size_t bytes);
  // Copies what is left to the end of `to`, and lets go of every pin.
  void DrainInto(OutputBuffer& to);
};

}  // namespace sherwood
