#include "tools/trace/spool.h"

#include <cstring>

#include "tools/trace/compress.h"

namespace sherwood::tools {
namespace {

constexpr size_t kBlockRequests = 4096;
// Negative levels skip entropy coding, which every run would pay to undo.
constexpr int kCompressionLevel = -1;

}  // namespace

void Spool::Append(const TraceRequest& request) {
  const TraceTime time = request.time.value_or(last_time_);
  entries_.push_back({.nanoseconds_since_last = (time - last_time_).count(),
                      .value_bytes = request.value_bytes,
                      .ttl_seconds = request.ttl_seconds,
                      .key_bytes = static_cast<uint32_t>(request.key.size()),
                      .op = static_cast<uint32_t>(request.op)});
  keys_ += request.key;
  last_time_ = time;
  ++requests_;
  if (entries_.size() == kBlockRequests) Finish();
}

void Spool::Finish() {
  if (entries_.empty()) return;
  std::string plain(entries_.size() * sizeof(Entry), '\0');
  std::memcpy(plain.data(), entries_.data(), plain.size());
  plain += keys_;
  const std::string compressed = Compress(plain, kCompressionLevel);
  file_.Write(compressed);
  blocks_.push_back({static_cast<uint32_t>(entries_.size()), static_cast<uint32_t>(plain.size()),
                     static_cast<uint32_t>(compressed.size())});
  entries_.clear();
  keys_.clear();
}

void Spool::ForEachBlock(const Visitor& visit) const {
  std::string compressed;
  std::string plain;
  std::vector<TraceRequest> requests;
  uint64_t offset = 0;
  TraceTime time{0};
  for (const Block& block : blocks_) {
    compressed.resize(block.compressed_bytes);
    file_.ReadAt(offset, compressed);
    offset += compressed.size();
    plain.resize(block.plain_bytes);
    CheckZstd(ZSTD_decompress(plain.data(), plain.size(), compressed.data(), compressed.size()));

    requests.resize(block.entries);
    const char* key = plain.data() + block.entries * sizeof(Entry);
    for (size_t i = 0; i < requests.size(); ++i) {
      Entry entry{};
      std::memcpy(&entry, &plain[i * sizeof entry], sizeof entry);
      time += TraceTime(entry.nanoseconds_since_last);
      requests[i] = {.key = {key, entry.key_bytes},
                     .op = static_cast<TraceOp>(entry.op),
                     .value_bytes = entry.value_bytes,
                     .ttl_seconds = entry.ttl_seconds,
                     .time = time};
      key += entry.key_bytes;
    }
    visit(requests);
  }
}

}  // namespace sherwood::tools
