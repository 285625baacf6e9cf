#pragma once

#include <atomic>
#include <deque>
#include <span>
#include <string>
#include <vector>

#include "tools/demo/backend.h"
#include "tools/demo/story.h"
#include "tools/replay/server_link.h"

namespace sherwood::tools {

struct PageRequest {
  Duration at;  // from the start
  std::array<std::vector<std::string>, kDemoBackends.size()> keys;
};

// Poisson arrivals, the same on every call.
std::vector<PageRequest> DrawPageRequests(Duration length);

struct PageOutcome {
  // From when the request was due, so that waiting for a free worker counts.
  double latency_ms = 0;
  std::array<int, kDemoBackends.size()> misses{};
};

// A look-aside application with backends of its own. For each request it gets all the keys at once,
// calls in parallel the backends that missed, and sets their keys as each one answers.
class DemoApplication {
 public:
  // With `pushes`, it tells the cache of each request's latency and slowest backend.
  DemoApplication(const std::string& cache_address, bool pushes, const DemoTimeline& timeline);

  // Serves each request at its time. Throws UserError if the cache fails.
  std::vector<PageOutcome> Run(std::span<const PageRequest> requests);

 private:
  PageOutcome Serve(const PageRequest& request, size_t worker);

  const bool pushes_;
  const DemoTimeline& timeline_;
  const std::string value_ = std::string(kDemoValueBytes, 'v');
  std::deque<DemoBackend> backends_;
  std::deque<ServerLink> caches_;  // one for each worker
};

}  // namespace sherwood::tools
