#include "protocol/execute/command_recorder.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocol/wire/expiry.h"
#include "protocol/wire/key_encoding.h"

namespace sherwood::protocol {
namespace {

std::string_view NameOf(store::Found found) {
  if (found == store::Found::kLive) return "found";
  if (found == store::Found::kExpired) return "expired";
  return found == store::Found::kFlushed ? "flushed" : "not_found";
}

std::string_view NameOf(Status status) {
  switch (status) {
    case Status::kDone:
      return "stored";
    case Status::kNotFound:
      return "not_found";
    case Status::kCasMismatch:
      return "exists";
    case Status::kTooLarge:
      return "too_large";
    case Status::kNoMemory:
      return "no_memory";
    default:
      return "not_stored";
  }
}

std::string_view CommandName(const Request& request) {
  if (request.mode == StoreMode::kAdd) return "add";
  if (request.mode == StoreMode::kAppend) return "append";
  if (request.mode == StoreMode::kPrepend) return "prepend";
  if (request.if_cas) return "cas";
  return request.mode == StoreMode::kSet ? "set" : "replace";
}

}  // namespace

void CommandRecorder::Delete(std::string_view key, const LookupResult& lookup,
                             std::string_view command) {
  if (service_.detail_enabled()) CountPrefix(key, {.deletes = 1});
  if (!lookup.live()) {
    Count(Event::kDeleteMiss);
    return;
  }
  Count(ClassEvent::kDeleteHit, lookup.size_class);
  if (!service_.watchers().Want(kDeletions)) return;
  service_.watchers().Publish(
      kDeletions, fmt::format("type=deleted key={} cmd={} clsid={} size={}", PercentEncode(key),
                              command, lookup.size_class, lookup.value_bytes));
}

void CommandRecorder::CountPrefix(std::string_view key, const PrefixCounts& counts) {
  const size_t end = key.find(service_.options().delimiter);
  if (end != std::string_view::npos) counts_.Add(key.substr(0, end), counts);
}

void CommandRecorder::PublishLookup(std::string_view key, const LookupResult& lookup) {
  service_.watchers().Publish(
      kFetchers,
      fmt::format("type=item_get key={} status={} clsid={} cfd={} size={}", PercentEncode(key),
                  NameOf(lookup.found), lookup.size_class, connection_->id(), lookup.value_bytes));
}

void CommandRecorder::PublishStore(const Request& request, const Result& result,
                                   ClassId size_class) {
  const int64_t ttl = std::max<int64_t>(SecondsLeft(result.expiry, service_.store().now()), 0);
  service_.watchers().Publish(
      kMutations,
      fmt::format("type=item_store key={} status={} cmd={} ttl={} clsid={} cfd={} size={}",
                  PercentEncode(request.key.text), NameOf(result.status), CommandName(request), ttl,
                  size_class, connection_->id(), result.value_bytes));
}

}  // namespace sherwood::protocol
