#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "base/instant.h"
#include "controller/report.h"
#include "store/store.h"

namespace sherwood::server {

struct CompressionEstimate {
  std::string partition;
  Bytes used_bytes = 0;
  double saved_share = 0;
};

// Estimates what compression would save in the largest partitions. It remembers each estimate for a
// while, so that an open dashboard costs little. Not thread-safe.
class CompressionEstimates {
 public:
  // Largest first. It leaves out the partitions for which the operator has decided.
  std::vector<CompressionEstimate> For(const controller::ControllerReport& report,
                                       store::Store& store, Instant now);

 private:
  struct Known {
    Instant when;
    double saved_share = 0;
  };

  std::unordered_map<uint64_t, Known> by_identity_;
};

}  // namespace sherwood::server
