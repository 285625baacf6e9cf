#pragma once

#include <string_view>

#include "protocol/execute/service.h"
#include "protocol/wire/request.h"
#include "store/accessor.h"

namespace sherwood::protocol {

// The outcome of a lookup, copied so that it can be used after the item's lock is released.
struct LookupResult {
  LookupResult(store::Found what, const store::ItemView* item)
      : found(what),
        size_class(item != nullptr ? item->size_class() : 0),
        value_bytes(item != nullptr ? item->value_bytes() : 0) {}

  bool live() const { return found == store::Found::kLive; }

  store::Found found;
  ClassId size_class;
  size_t value_bytes;
};

// Records one worker's operations in the counters, in `stats detail` and for watchers. While the
// last two are off, each costs one untaken branch. Not thread-safe.
class CommandRecorder {
 public:
  explicit CommandRecorder(Service& service)
      : service_(service), counts_(service.counts().AddWorker()) {}

  // The connection that the next operations come from.
  void set_connection(const ClientConnection& connection) { connection_ = &connection; }

  void Count(Event event) { counts_.Add(event); }
  void Count(ClassEvent event, ClassId id) { counts_.Add(event, id); }

  // Records the lookup with which any operation begins.
  void Lookup(std::string_view key, const LookupResult& lookup) {
    if (lookup.found == store::Found::kExpired) Count(Event::kFoundExpired);
    if (lookup.found == store::Found::kFlushed) Count(Event::kFoundFlushed);
    if (service_.watchers().Want(kFetchers)) [[unlikely]] {
      PublishLookup(key, lookup);
    }
  }

  void Read(std::string_view key, const LookupResult& lookup, bool touch) {
    if (lookup.live()) {
      Count(touch ? ClassEvent::kTouchHit : ClassEvent::kGetHit, lookup.size_class);
    } else {
      Count(touch ? Event::kTouchMiss : Event::kGetMiss);
    }
    if (service_.detail_enabled()) [[unlikely]] {
      CountPrefix(key, {.gets = 1, .hits = lookup.live() ? 1U : 0U});
    }
  }

  void Store(const Request& request, const Result& result, ClassId size_class) {
    if (result.status == Status::kTooLarge) {
      Count(Event::kTooLarge);
    } else if (result.status == Status::kNoMemory) {
      Count(Event::kNoMemory);
    } else {
      Count(ClassEvent::kSet, size_class);
    }
    if (service_.detail_enabled()) [[unlikely]] {
      CountPrefix(request.key.text, {.sets = 1});
    }
    if (service_.watchers().Want(kMutations)) [[unlikely]] {
      PublishStore(request, result, size_class);
    }
  }

  void Login(bool accepted) {
    Count(Event::kAuth);
    if (!accepted) Count(Event::kAuthError);
  }

  // `command` is the name that watchers see.
  void Delete(std::string_view key, const LookupResult& lookup, std::string_view command);

 private:
  void CountPrefix(std::string_view key, const PrefixCounts& counts);
  void PublishLookup(std::string_view key, const LookupResult& lookup);
  void PublishStore(const Request& request, const Result& result, ClassId size_class);

  Service& service_;
  WorkerCounts& counts_;
  const ClientConnection* connection_ = nullptr;
};

}  // namespace sherwood::protocol
