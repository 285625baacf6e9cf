#include "tools/trace/spool.h"

#include <zstd.h>

#include <algorithm>
#include <cstring>

#include "partition/refusal.h"

namespace sherwood {
namespace {

constexpr size_t kBlockRequests = 4096;
// Negative levels skip entropy coding, which every run would pay to undo.
constexpr int kCompressionLevel = -1;

size_t Checked(size_t zstd_result) {
  if (ZSTD_isError(zstd_result) == 0) return zstd_result;
  throw Refusal(std::string("the trace's temporary copy: ") + ZSTD_getErrorName(zstd_result));
}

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
  reads_ += IsRead(request.op) ? 1 : 0;
  largest_value_bytes_ = std::max(largest_value_bytes_, request.value_bytes);
  if (entries_.size() == kBlockRequests) Finish();
}

void Spool::Finish() {
  if (entries_.empty()) return;
  std::string plain(entries_.size() * sizeof(Entry), '\0');
  std::memcpy(plain.data(), entries_.data(), plain.size());
  plain += keys_;
  std::string compressed(ZSTD_compressBound(plain.size()), '\0');
  compressed.resize(Checked(ZSTD_compress(compressed.data(), compressed.size(), plain.data(),
                                          plain.size(), kCompressionLevel)));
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
    Checked(ZSTD_decompress(plain.data(), plain.size(), compressed.data(), compressed.size()));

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

}  // namespace sherwood
