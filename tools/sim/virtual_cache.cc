#include "tools/sim/virtual_cache.h"

#include <algorithm>
#include <array>
#include <chrono>

namespace sherwood::tools {
namespace {

using std::chrono::seconds;

constexpr size_t kBatchRequests = 32;
// An idle controller soon has nothing left to do, so the rest of a long idle gap is skipped.
constexpr int kMaxTicksPerIdleGap = 16;

}  // namespace

VirtualCache::VirtualCache(const CacheSetup& setup)
    : max_item_bytes_(setup.store.max_item_bytes),
      start_(setup.store.now),
      store_(setup.store),
      controller_(store_, setup.controller, Instant()) {}

void VirtualCache::Serve(std::span<const TraceRequest> requests) {
  std::array<Key, kBatchRequests> keys;
  while (!requests.empty()) {
    const size_t count = std::min(requests.size(), keys.size());
    for (size_t i = 0; i < count; ++i) {
      keys[i] = accessor_.MakeKey(requests[i].key);
      accessor_.PrefetchBucket(keys[i]);
    }
    for (size_t i = 0; i < count; ++i) accessor_.PrefetchItem(keys[i]);
    for (size_t i = 0; i < count; ++i) {
      AdvanceTo(requests[i].time.value_or(now_));
      Execute(requests[i], keys[i]);
    }
    requests = requests.subspan(count);
  }
}

void VirtualCache::AdvanceTo(TraceTime time) {
  now_ = time;
  if (time < next_event_) return;
  const auto second = std::chrono::floor<seconds>(time);
  store_.AdvanceClock(start_ + static_cast<Seconds>(second.count()));
  for (int ticks = 1; next_tick_ <= time; ++ticks) {
    if (ticks == kMaxTicksPerIdleGap) next_tick_ = time;
    next_tick_ += std::chrono::ceil<TraceTime>(controller_.Tick(Instant(next_tick_)));
  }
  next_event_ = std::min<TraceTime>(next_tick_, second + seconds(1));
}

void VirtualCache::Execute(const TraceRequest& request, const Key& key) {
  if (IsRead(request.op)) {
    ++tally_.gets;
    if (accessor_.Read(key)) return;
    ++tally_.misses;
    if (request.op == TraceOp::kLookup) return;
  }
  store::Writer writer = accessor_.Write(key);
  const bool present = writer.found() == store::Found::kLive;
  if (request.op == TraceOp::kDelete) {
    if (present) writer.Remove();
  } else if (request.op != (present ? TraceOp::kAdd : TraceOp::kReplace)) {
    Put(writer, request);
  }
}

void VirtualCache::Put(store::Writer& writer, const TraceRequest& request) {
  if (request.key.size() + request.value_bytes <= max_item_bytes_) {
    if (filler_.size() < request.value_bytes) filler_.resize(request.value_bytes, 'v');
    const uint64_t expiry =
        request.ttl_seconds == 0 ? kNeverExpires : uint64_t{store_.now()} + request.ttl_seconds;
    const store::NewItem item{
        .value = {std::string_view(filler_).substr(0, request.value_bytes)},
        .expiry = static_cast<Seconds>(std::min<uint64_t>(expiry, kNeverExpires))};
    if (writer.Put(item) == store::PutResult::kStored) return;
  }
  // As on the wire, a set that fails leaves no stale value behind.
  if (request.op == TraceOp::kSet && writer.item()) writer.Remove();
}

}  // namespace sherwood::tools
