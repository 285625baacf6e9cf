#pragma once

#include <string>
#include <vector>

#include "server/settings/source.h"

namespace sherwood::server {

// Where a list of arguments comes from.
struct ArgumentOrigin {
  std::string directory;
  std::string file_and_line;  // empty for the command line itself
  std::string program;
};

// Reads flags as memcached spells them into `source`, and returns whether --check-config is among
// them. Throws EarlyExit, also for -h, -V and -i. Not thread-safe, as getopt is not.
bool ReadCommandLine(std::vector<std::string> words, const ArgumentOrigin& origin, Source& source);

}  // namespace sherwood::server
