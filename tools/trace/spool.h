#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "tools/trace/file.h"
#include "tools/trace/request_source.h"

namespace sherwood::tools {

// A trace that has been parsed once and is kept, compressed, in a temporary file. So its length is
// known, which the warm-up needs, and any number of runs can read it, even if it came from a pipe.
// Once Finish has returned, any threads may call the const methods.
class Spool {
 public:
  using Visitor = std::function<void(std::span<const TraceRequest>)>;

  // The request needs a time, which is not before the last one's.
  void Append(const TraceRequest& request);
  void Finish();

  uint64_t requests() const { return requests_; }

  // Visits all requests in order, some thousands at a time.
  void ForEachBlock(const Visitor& visit) const;

 private:
  // A request without its key. It has no padding, so that every byte that is written is set.
  struct Entry {
    int64_t nanoseconds_since_last;
    uint32_t value_bytes;
    uint32_t ttl_seconds;
    uint32_t key_bytes;
    uint32_t op;
  };
  struct Block {
    uint32_t entries;
    uint32_t plain_bytes;
    uint32_t compressed_bytes;
  };

  File file_ = File::Temporary();
  std::vector<Block> blocks_;
  std::vector<Entry> entries_;  // with keys_, the block that is not yet written
  std::string keys_;
  TraceTime last_time_{0};
  uint64_t requests_ = 0;
};

}  // namespace sherwood::tools
