#pragma once

#include <functional>
#include <memory>

#include "server/rbc/rbc_sources.h"
#include "server/settings/rbc_settings.h"

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace sherwood::server {

// Ticks the sources, and polls the RBC server if there is one, on the one thread that runs `io`.
// Destroy it once that thread has stopped, and before `io`.
class RbcLoop {
 public:
  // `fleet` is asked before each poll, so that a reload can change the token.
  RbcLoop(boost::asio::io_context& io, RbcSources& sources, std::function<FleetSettings()> fleet);
  ~RbcLoop();

 private:
  class Timers;
  std::unique_ptr<Timers> timers_;
};

}  // namespace sherwood::server
