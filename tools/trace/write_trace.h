#pragma once

#include <string>

#include "tools/trace/request_source.h"

namespace sherwood::tools {

// Writes a workload of gets as `key,size` CSV, with zstd if the path ends in .zst. Its keys must
// need no quotes. Throws UserError.
void WriteTrace(RequestSource& source, const std::string& path);

}  // namespace sherwood::tools
