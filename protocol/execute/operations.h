#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "protocol/execute/command_recorder.h"
#include "protocol/execute/service.h"
#include "protocol/wire/request.h"
#include "store/accessor.h"

namespace sherwood::protocol {

// The cache operations that all three protocols share, for one worker. Not thread-safe.
//
// The reads return whether they hit, and show the item to a callback while its lock is held. The
// callback copies what it needs and calls nothing on the store.
//
// An operation that needs a value that is on flash is deferred. It then has no effect, answers as
// for a missing key, and must be run again once the value is loaded.
class Operations {
 public:
  explicit Operations(Service& service)
      : service_(service), accessor_(service.store()), recorder_(service) {}

  store::Accessor& accessor() { return accessor_; }
  CommandRecorder& recorder() { return recorder_; }
  Seconds now() const { return service_.store().now(); }
  // The CAS as clients see it.
  uint64_t CasOf(const store::ItemView& item) const {
    return service_.options().cas_enabled ? item.cas() : 0;
  }
  // Whether an operation was deferred since the last call.
  bool TakeDeferral() { return std::exchange(is_deferred_, false); }

  // Calls show(item).
  template <typename Show>
  bool Get(const Key& key, Show show) {
    const LookupResult seen = Look(accessor_.Read(key), show);
    if (Defers(seen.found)) return false;
    recorder_.Lookup(key.text, seen);
    recorder_.Read(key.text, seen, /*touch=*/false);
    return seen.live();
  }

  // Calls show(item), and leaves no mark on the item.
  template <typename Show>
  bool Inspect(const Key& key, Show show) {
    const LookupResult seen = Look(accessor_.Peek(key, store::Needs::kMetadata), show);
    recorder_.Lookup(key.text, seen);
    recorder_.Count(Event::kMetaDebug);
    return seen.live();
  }

  // Calls show(item), then gives the item the request's expiry.
  template <typename Show>
  bool Touch(const Request& request, store::Needs needs, Show show) {
    store::Writer writer = accessor_.Write(request.key, needs);
    if (Defers(writer.found())) return false;
    Result result;
    const std::optional<store::ItemView> item =
        BeginFetch(writer, request, /*counted=*/false, result);
    if (!item) return false;
    show(*item);
    // Only a meta reply can tell a client that it has won.
    result.won = false;
    FinishFetch(writer, request, result);
    return true;
  }

  // A get that may also touch the item, create it, or win the right to refresh it. Calls
  // show(item, result) before any such change to an item that exists.
  template <typename Show>
  bool Fetch(const Request& request, store::Needs needs, Show show);

  Result Store(const Request& request);
  // Takes pages for the end of a plain set's value, which Store then uses in place of those bytes.
  // Unstage must follow before anything else is stored from the same address.
  const store::StagedValue& Stage(const Request& request);
  bool IsStaged(const Request& request) const {
    return staged_ && request.value.data() == staged_value_;
  }
  void Unstage() {
    if (staged_value_ == nullptr) return;
    staged_value_ = nullptr;
    staged_ = {};
  }
  Result Arithmetic(const Request& request);
  // `command` is the name that watchers see.
  Result Delete(const Request& request, std::string_view command);
  // False if flushing is turned off.
  bool Flush(ClientExpiry delay);

 private:
  template <typename Show>
  static LookupResult Look(const store::Hit& hit, Show&& show) {
    if (!hit) return {hit.found(), nullptr};
    show(*hit);
    return {store::Found::kLive, &*hit};
  }

  bool Defers(store::Found found) {
    if (found != store::Found::kOnFlash) return false;
    is_deferred_ = true;
    return true;
  }

  Seconds StoreTime(ClientExpiry expiry) const;
  // The result, so far, of a request that creates its item.
  Result Creation(const Request& request) const;
  // Finds the writer's item, and records the lookup.
  std::optional<store::ItemView> Find(const store::Writer& writer, const Key& key);
  // What the request would learn from the item and do to it.
  Result Assess(const Request& request, const store::ItemView& item) const;
  // The two halves of a fetch that changes the item.
  std::optional<store::ItemView> BeginFetch(store::Writer& writer, const Request& request,
                                            bool counted, Result& result);
  static void FinishFetch(store::Writer& writer, const Request& request, const Result& result);
  // Whether the store may go ahead. Fills in what `item` inherits from `old`.
  Status Admit(store::Writer& writer, const Request& request, const store::ItemView& old,
               store::NewItem& item);
  Status Join(const Request& request, const store::ItemView& old, store::NewItem& item);
  Result Put(store::Writer& writer, const store::NewItem& item);
  std::string_view CopyValue(const store::ItemView& item);

  Service& service_;
  store::Accessor accessor_;
  CommandRecorder recorder_;
  std::string old_value_;
  store::StagedValue staged_;
  const char* staged_value_ = nullptr;  // where the value that it stands for begins
  bool is_deferred_ = false;
};

template <typename Show>
bool Operations::Fetch(const Request& request, store::Needs needs, Show show) {
  const Key& key = request.key;
  const bool touch = request.expiry.has_value();
  Result result;
  // Most fetches change nothing, and need no Writer.
  if (!touch) {
    const LookupResult seen = Look(
        request.unobtrusive ? accessor_.ReadWithoutUse(key, needs) : accessor_.Read(key, needs),
        [&](const store::ItemView& item) {
          result = Assess(request, item);
          if (!result.won) show(item, result);
        });
    if (Defers(seen.found)) return false;
    recorder_.Lookup(key.text, seen);
    recorder_.Read(key.text, seen, touch);
    if (seen.live() ? !result.won : !request.create) return seen.live();
  }
  store::Writer writer = accessor_.Write(key, needs);
  if (Defers(writer.found())) return false;
  const std::optional<store::ItemView> item =
      BeginFetch(writer, request, /*counted=*/!touch, result);
  if (!item) return false;
  show(*item, result);
  FinishFetch(writer, request, result);
  return true;
}

}  // namespace sherwood::protocol
