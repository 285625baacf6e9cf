#include "tools/trace/write_trace.h"

#include <fmt/core.h>

#include <iterator>

#include "tools/trace/compress.h"
#include "tools/trace/file.h"

namespace sherwood::tools {

void WriteTrace(RequestSource& source, const std::string& path) {
  constexpr size_t kFrameBytes = size_t{4} << 20;
  constexpr int kLevel = 3;
  File file = File::Create(path);
  std::string text = "key,size\n";
  const auto flush = [&] {
    file.Write(path.ends_with(".zst") ? Compress(text, kLevel) : text);
    text.clear();
  };
  for (TraceRequest request; source.Next(request);) {
    if (text.size() >= kFrameBytes) flush();
    fmt::format_to(std::back_inserter(text), "{},{}\n", request.key, request.value_bytes);
  }
  flush();
}

}  // namespace sherwood::tools
