#pragma once

#include <sysexits.h>

#include <stdexcept>
#include <string>

namespace sherwood::server {

// The daemon cannot start. The exit code is the one that memcached gives for the same cause.
class StartFailure : public std::runtime_error {
 public:
  StartFailure(int exit_code, const std::string& cause)
      : std::runtime_error(cause), exit_code_(exit_code) {}
  int exit_code() const { return exit_code_; }

 private:
  int exit_code_;
};

}  // namespace sherwood::server
