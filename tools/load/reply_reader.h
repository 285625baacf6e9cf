#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tools/load/request_mix.h"

namespace sherwood::tools {

struct ReplyCounts {
  uint64_t hits = 0;
  // Requests that the server said it could not serve, as with SERVER_ERROR.
  uint64_t errors = 0;
};

// Follows one connection's replies to a RequestMix, however they are cut up. It checks each value's
// length, and in text that the value begins with its key. Not thread-safe.
class ReplyReader {
 public:
  // Returns how many replies ended in these bytes. Throws UserError for a wrong one.
  size_t Read(const RequestMix& mix, std::string_view bytes, ReplyCounts& counts);

 private:
  // A header, or a line and the start of its value.
  struct ReplyHead {
    size_t bytes = 0;  // with the value that follows; 0 if the head is incomplete
    bool ends_reply = false;
  };

  static ReplyHead ReadText(const RequestMix& mix, std::string_view bytes, ReplyCounts& counts);
  static ReplyHead ReadBinary(const RequestMix& mix, std::string_view bytes, ReplyCounts& counts);

  std::string unread_;  // an incomplete head
  size_t skip_bytes_ = 0;
  bool skipping_ends_reply_ = false;
};

}  // namespace sherwood::tools
