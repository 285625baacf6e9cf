#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace sherwood::tools {

enum class TraceOp : uint8_t {
  kGet,     // and on a miss, a set
  kLookup,  // a get whose value the trace does not know, so that a miss sets nothing
  kSet,
  kAdd,      // a set unless the key is there
  kReplace,  // a set if the key is there
  kDelete,
};

inline bool IsRead(TraceOp op) { return op == TraceOp::kGet || op == TraceOp::kLookup; }

using TraceTime = std::chrono::nanoseconds;

// No server takes a larger value.
inline constexpr uint32_t kMaxTraceValueBytes = uint32_t{1} << 30;

struct TraceRequest {
  std::string_view key;  // 1 to kMaxKeyBytes bytes
  TraceOp op = TraceOp::kGet;
  uint32_t value_bytes = 0;
  uint32_t ttl_seconds = 0;  // 0 is for ever
  // From any origin. A trace has it on every request or on none.
  std::optional<TraceTime> time;
};

// A trace or a generated workload, read once from its start. Not thread-safe.
class RequestSource {
 public:
  virtual ~RequestSource() = default;

  // False at the end. The key is valid until the next call. Throws a UserError that names the place
  // of bad input.
  virtual bool Next(TraceRequest& request) = 0;

  // Set for the daemon's recordings: the share of all keys that it took. Their keys start with
  // the partition's name and a colon, whatever the real ones started with.
  virtual std::optional<double> sample_rate() const { return std::nullopt; }
  // How much has been read, from 0 to 1, if that is known.
  virtual std::optional<double> progress() const { return std::nullopt; }
};

}  // namespace sherwood::tools
