#pragma once

#include <string>
#include <thread>

#include "base/descriptor.h"
#include "tools/load/request_mix.h"

namespace sherwood::tools {

// A lower bound on the cost of an epoll server: a thread that answers each line with the same hit,
// and parses and looks up nothing.
class FloorServer {
 public:
  explicit FloorServer(const RequestMix& mix);
  FloorServer(const FloorServer&) = delete;
  FloorServer& operator=(const FloorServer&) = delete;

  std::string address() const;
  double CpuSeconds();

 private:
  void Serve(const std::stop_token& stop) const;

  const Descriptor listener_;
  std::string reply_;
  std::jthread thread_;
};

}  // namespace sherwood::tools
