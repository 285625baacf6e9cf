#pragma once

#include <sys/types.h>

#include <functional>
#include <memory>
#include <vector>

#include "base/units.h"

namespace sherwood::store {

// Writes are aligned to this, and so are all buffers.
inline constexpr Bytes kDiskBlockBytes = 4 * kKiB;

constexpr Bytes RoundUp(Bytes bytes, Bytes unit) { return (bytes + unit - 1) / unit * unit; }

// Memory that direct I/O can use.
std::shared_ptr<char> AllocateAligned(size_t bytes, size_t alignment = kDiskBlockBytes);

// One read or write. It shares its buffer, so its sender may give up on it.
struct IoRequest {
  bool succeeded() const { return result == static_cast<ssize_t>(bytes); }

  int fd = -1;
  bool is_direct = true;
  bool is_write = false;
  Bytes offset = 0;
  size_t bytes = 0;
  std::shared_ptr<char> buffer;
  uint64_t tag = 0;    // the sender's
  ssize_t result = 0;  // the bytes moved, or a negated errno
};

// Runs one thread's disk requests in parallel, and never makes it wait. Not thread-safe.
class IoQueue {
 public:
  // The caller keeps no more than this in flight.
  static constexpr size_t kDepth = 256;

  virtual ~IoQueue() = default;

  // It is readable while Reap has something to give.
  virtual int fd() const = 0;
  virtual void Add(std::unique_ptr<IoRequest> request) = 0;
  // Starts all that were added.
  virtual void Submit() = 0;
  // Appends the requests that have finished, in any order.
  virtual void Reap(std::vector<std::unique_ptr<IoRequest>>& finished) = 0;
};

using IoQueueFactory = std::function<std::unique_ptr<IoQueue>()>;

// Null where the kernel refuses io_uring.
std::unique_ptr<IoQueue> MakeUringQueue();

// Its queues share a pool of threads that make blocking calls.
IoQueueFactory MakePoolQueueFactory();

}  // namespace sherwood::store
