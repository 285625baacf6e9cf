#pragma once

#include <string>

#include "tools/trace/request_source.h"

namespace sherwood {

// Writes a workload of gets as `key,size` CSV, with zstd if the path ends in .zst. Its keys must
// need no quotes. Throws Refusal.
void WriteTrace(RequestSource& source, const std::string& path);

}  // namespace sherwood
