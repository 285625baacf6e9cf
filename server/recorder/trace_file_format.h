#pragma once

#include <string_view>

// What the daemon's recordings start with, for the recorder and for the tools that read them:
//
//   # sherwood-trace 1 sample_rate=0.01
//   time,op,key,key_size,size,ttl
//   0.000412,get,users:5f0c1d9a7be34402,18,120,0

namespace sherwood::server {

inline constexpr std::string_view kTraceFileSignature = "# sherwood-trace ";
inline constexpr std::string_view kTraceFileStart = "# sherwood-trace 1 sample_rate=";
inline constexpr std::string_view kTraceFileColumns = "time,op,key,key_size,size,ttl";

}  // namespace sherwood::server
