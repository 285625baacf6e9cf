#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "protocol/wire/job.h"
#include "store/store.h"

namespace sherwood::protocol {

// The kinds of event that `watch` can ask for, as bits.
using Topics = uint8_t;
inline constexpr Topics kFetchers = 1;
inline constexpr Topics kMutations = 2;
inline constexpr Topics kEvictions = 4;
inline constexpr Topics kDeletions = 8;
inline constexpr Topics kConnectionEvents = 16;

// Passes events to the connections that sent `watch`. Thread-safe. Publishing never waits for a
// watcher: one that falls behind loses lines and is told how many.
class Watchers : private store::EvictionListener {
 public:
  static constexpr size_t kMaxWatchers = 20;
  static constexpr size_t kBacklogBytes = 256 * kKiB;

  struct Counts {
    uint64_t watchers = 0;
    uint64_t published = 0;
    uint64_t sent = 0;
    uint64_t skipped = 0;
  };

  explicit Watchers(store::Store& store) : store_(store) {}
  ~Watchers() override;

  // Check this before formatting an event.
  bool Want(Topics topics) const { return (wanted_.load(std::memory_order_relaxed) & topics) != 0; }
  // `event` is the line from "type=" on, without its end.
  void Publish(Topics topic, std::string_view event);

  // Returns an endless job that writes the events' lines, and calls `waker` when it has new ones.
  // The job must not outlive this object. Null if there are kMaxWatchers already.
  std::unique_ptr<Job> Subscribe(Topics topics, std::function<void()> waker);

  Counts counts() const;

 private:
  class Subscription;

  void OnEviction(const store::ItemView& item) override;
  void Unsubscribe(const Subscription* subscription);

  store::Store& store_;
  std::atomic<Topics> wanted_{0};
  // Guards all below, and each subscription's backlog.
  mutable std::mutex mutex_;
  std::vector<Subscription*> subscriptions_;
  Counts counts_;
};

}  // namespace sherwood::protocol
