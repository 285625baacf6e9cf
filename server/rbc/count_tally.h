#pragma once

#include <deque>
#include <map>
#include <span>
#include <string>
#include <utility>

#include "base/instant.h"
#include "controller/rbc/tail_summary.h"

namespace sherwood::server {

// Sums the counts that many application servers push, over a sliding window. Policies use only the
// proportions, so reporters can be anonymous as long as they report equally often. Not thread-safe.
class CountTally {
 public:
  // Takes all of the counts, or throws UserError and takes none.
  void Add(std::span<const std::pair<std::string, double>> counts, Duration lifetime, Instant now);
  controller::TailSummary Sum(Duration lifetime, Instant now);

 private:
  using Counts = std::map<std::string, double>;
  struct Slice {
    Instant opened;
    Counts counts;
  };

  void DropOld(Duration lifetime, Instant now);

  std::deque<Slice> slices_;
  // In how many slices each backend is.
  std::map<std::string, size_t> backends_;
};

}  // namespace sherwood::server
