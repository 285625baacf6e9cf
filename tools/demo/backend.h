#pragma once

#include <thread>
#include <vector>

#include "base/descriptor.h"
#include "tools/demo/story.h"

namespace sherwood::tools {

// A backend that serves one call at a time, on its own thread, by sleeping. A call is the Instant
// at which it was made, and the reply is one byte. It counts the work from that instant, so that a
// busy machine does not lower its capacity.
class DemoBackend {
 public:
  // The timeline must outlive it, and be set before the first call.
  DemoBackend(const DemoBackendModel& model, const DemoTimeline& timeline, size_t callers);

  // The caller's end of a connection.
  const Descriptor& link(size_t caller) const { return callers_[caller]; }

 private:
  void Serve(const std::stop_token& stop) const;

  const DemoBackendModel& model_;
  const DemoTimeline& timeline_;
  std::vector<Descriptor> callers_;
  std::vector<Descriptor> accepted_;
  Descriptor epoll_;
  std::jthread thread_;
};

}  // namespace sherwood::tools
