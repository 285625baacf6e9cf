#pragma once

#include <memory>
#include <string>

#include "tools/trace/request_source.h"

namespace sherwood {

// Reads `key,size` lines from a file, or with "-" from standard input. Throws Refusal.
std::unique_ptr<RequestSource> OpenTrace(const std::string& path);

}  // namespace sherwood
