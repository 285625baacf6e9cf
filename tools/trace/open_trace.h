#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "tools/trace/request_source.h"

namespace sherwood::tools {

enum class TraceFormat : uint8_t { kAuto, kCsv, kTwitter, kOracleGeneral, kRobinHood };

// Reads the value of --format. Throws UserError.
TraceFormat ParseTraceFormat(std::string_view name);

// Reads a file, or with "-" standard input, plain or zstd. Throws UserError.
std::unique_ptr<RequestSource> OpenTrace(const std::string& path, TraceFormat format);

}  // namespace sherwood::tools
