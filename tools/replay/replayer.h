#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tools/replay/server_link.h"
#include "tools/trace/read_tally.h"
#include "tools/trace/request_source.h"

namespace sherwood::tools {

// Plays requests against a server as a look-aside application would, in the classic text protocol
// and a pipeline at a time. It counts the misses that one request at a time would have had. Throws
// UserError. Not thread-safe.
class Replayer {
 public:
  Replayer(ServerLink& link, size_t pipeline_requests)
      : link_(link), pipeline_requests_(pipeline_requests) {}

  void Play(const TraceRequest& request);
  // Returns once every request so far has been answered, and every miss filled.
  void Drain();

  // These are up to date after Drain.
  const ReadTally& tally() const { return tally_; }
  uint64_t refused_writes() const { return refused_writes_; }
  // What the server said to the first of them.
  const std::string& first_error() const { return first_error_; }

 private:
  struct Pending {
    std::string key;
    TraceOp op;
    uint32_t value_bytes;
    uint32_t ttl_seconds;
  };

  void Send(Pending request);
  // Reads the replies to what is pending, and leaves the sets that fill the misses pending.
  void Collect();
  bool ReadWhetherHit();
  void ReadWriteReply();
  [[noreturn]] void FailOnReply(std::string_view reply) const;

  ServerLink& link_;
  const size_t pipeline_requests_;
  std::vector<Pending> pending_;
  size_t played_ = 0;  // since the last Collect
  ReadTally tally_;
  uint64_t refused_writes_ = 0;
  std::string first_error_;
};

}  // namespace sherwood::tools
