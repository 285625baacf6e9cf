#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tools/trace/request_source.h"
#include "tools/workload/pattern.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {

// Mixes patterns into one workload, which the seed fixes. It takes constant memory.
class Generator : public RequestSource {
 public:
  static constexpr uint64_t kDefaultRequests = 2'000'000;

  // Throws UserError if at some point no pattern runs.
  Generator(const std::vector<Pattern>& patterns, uint64_t requests, uint64_t seed);

  bool Next(TraceRequest& request) override;
  std::optional<double> progress() const override;

 private:
  struct Stream {
    Pattern pattern;
    Zipf zipf;
    uint64_t drawn = 0;
  };

  // The weights of the patterns that run at that point, together.
  double WeightAt(double share) const;
  Stream& Choose();
  uint64_t Draw(Stream& stream);

  std::vector<Stream> streams_;
  const uint64_t requests_;
  uint64_t made_ = 0;
  Random random_;
  std::string key_;
};

}  // namespace sherwood::tools
