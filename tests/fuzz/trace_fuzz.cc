// An input's first byte picks --format, and the rest is the trace's file.

#include "base/units.h"
#include "base/user_error.h"
#include "tests/fuzz/inputs.h"
#include "tools/trace/open_trace.h"
#include "tools/trace/pacer.h"

namespace sherwood::fuzz {

void FuzzTrace(std::string_view input) try {
  // A few bytes of zstd can stand for millions.
  constexpr int kMaxRequests = 1000;
  constexpr int kFormats = static_cast<int>(tools::TraceFormat::kRobinHood) + 1;
  if (input.empty()) return;
  const Descriptor file = FileInMemory(input.substr(1));
  const std::unique_ptr<tools::RequestSource> trace = tools::OpenTrace(
      "/proc/self/fd/" + std::to_string(file.get()),
      static_cast<tools::TraceFormat>(static_cast<uint8_t>(input.front()) % kFormats));
  const double rate = trace->sample_rate().value_or(1);
  Require(rate > 0 && rate <= 1, "a sample rate is a share");

  tools::Pacer pacer(1e6);
  tools::TraceRequest request;
  bool has_times = false;
  for (int i = 0; i < kMaxRequests && trace->Next(request); ++i) {
    const std::string key(request.key);
    Require(!key.empty() && key.size() <= kMaxKeyBytes, "a key is one that a server takes", key);
    Require(request.value_bytes <= tools::kMaxTraceValueBytes,
            "a value is one that a server takes");
    if (i == 0) has_times = request.time.has_value();
    Require(request.time.has_value() == has_times, "every request has a time, or none has");
    Require(pacer.Next(request.time) >= tools::TraceTime(0), "no request comes before the first");
  }
} catch (const UserError& error) {
  Require(std::string_view(error.what()).starts_with("/proc/self/fd/"), "an error names the file",
          error.what());
}

}  // namespace sherwood::fuzz
