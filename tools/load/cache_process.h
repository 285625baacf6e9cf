#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "base/units.h"

namespace sherwood::tools {

// A server with memcached's flags, on a free port of 127.0.0.1. It ends when this is destroyed, or
// when the thread that made it ends.
class CacheProcess {
 public:
  // Returns once it answers. Throws UserError if it does not. A command that has the word `{port}`
  // gets the port there, and none of memcached's flags.
  explicit CacheProcess(std::vector<std::string> command);
  CacheProcess(const CacheProcess&) = delete;
  CacheProcess& operator=(const CacheProcess&) = delete;
  ~CacheProcess() { End(); }

  const std::string& address() const { return address_; }
  // What all its threads have used so far.
  double CpuSeconds() const;
  Bytes ResidentBytes() const;

 private:
  void End();

  std::string address_;
  pid_t pid_ = -1;
};

}  // namespace sherwood::tools
