#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/mutex.h"
#include "server/settings/settings.h"
#include "tools/cli/command_line.h"
#include "tools/sim/virtual_cache.h"

namespace sherwood::tools {

// The daemon's own flags and config file, as far as they shape a cache. They are read by the
// daemon's code, so that a new knob needs no work here.
class DaemonFlags {
 public:
  // Every flag but -m and --policy. This object must outlive the options.
  std::vector<Option> Options();

  // What -m is when the command line does not say.
  Bytes DefaultMemory() const;
  // Throws UserError if the daemon would not start so. Thread-safe.
  CacheSetup SetupFor(Bytes memory_bytes, const std::string& policy, uint64_t hash_seed) const;

 private:
  server::Settings Load(const std::vector<std::string>& more_arguments) const;

  std::vector<std::string> arguments_;
  mutable Mutex loading_;
};

// Fits a setup to a recording: memory shrinks with the sample, and keys start with their
// partition's name. Throws UserError if too little memory is left to tell anything.
void FitToRecording(double sample_rate, CacheSetup& setup);

}  // namespace sherwood::tools
