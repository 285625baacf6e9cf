#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "base/counter.h"
#include "base/units.h"

namespace sherwood::protocol {

// Outcomes that are counted for each size class.
enum class ClassEvent : uint8_t {
  kGetHit,
  kSet,
  kDeleteHit,
  kIncrHit,
  kDecrHit,
  kCasHit,
  kCasMismatch,
  kTouchHit,
};
inline constexpr size_t kClassEvents = static_cast<size_t>(ClassEvent::kTouchHit) + 1;

// Outcomes with no item to give them a class.
enum class Event : uint8_t {
  kGetMiss,
  kFoundExpired,
  kFoundFlushed,
  kDeleteMiss,
  kIncrMiss,
  kDecrMiss,
  kCasMiss,
  kTouchMiss,
  kTooLarge,
  kNoMemory,
  kFlush,
  kMetaDebug,
  kAuth,
  kAuthError,
};
inline constexpr size_t kEvents = static_cast<size_t>(Event::kAuthError) + 1;

// What `stats detail` counts for the keys with one prefix.
struct PrefixCounts {
  uint64_t gets = 0;
  uint64_t hits = 0;
  uint64_t sets = 0;
  uint64_t deletes = 0;

  PrefixCounts& operator+=(const PrefixCounts& other);
};
using PrefixTable = std::map<std::string, PrefixCounts, std::less<>>;

// One worker's counts. Only that worker adds to them.
class alignas(kCacheLineBytes) WorkerCounts {
 public:
  // Prefixes beyond this many go uncounted, so that keys like `83412:cart` cannot use up memory.
  static constexpr size_t kMaxPrefixes = 10'000;

  void Add(Event event) { events_[static_cast<size_t>(event)].Add(); }
  void Add(ClassEvent event, ClassId id) { classes_[id][static_cast<size_t>(event)].Add(); }
  void Add(std::string_view prefix, const PrefixCounts& counts);

 private:
  friend class CommandCounts;

  std::array<std::array<Counter, kClassEvents>, kClassLimit> classes_;
  std::array<Counter, kEvents> events_;
  std::mutex prefix_mutex_;
  PrefixTable prefixes_;
};

// The sum over all workers at one moment.
class CommandTotals {
 public:
  uint64_t Of(Event event) const { return events_[static_cast<size_t>(event)]; }
  uint64_t Of(ClassEvent event, size_t id) const {
    return classes_[id][static_cast<size_t>(event)];
  }
  uint64_t Of(ClassEvent event) const;

 private:
  friend class CommandCounts;

  std::array<std::array<uint64_t, kClassEvents>, kClassLimit> classes_{};
  std::array<uint64_t, kEvents> events_{};
};

// Every worker's counts. Thread-safe.
class CommandCounts {
 public:
  // The counts live as long as this object, so totals never fall when a worker ends.
  WorkerCounts& AddWorker();

  // Both since the last Reset.
  CommandTotals Totals();
  PrefixTable Prefixes();
  void Reset();

 private:
  CommandTotals Since(const CommandTotals& baseline) const;

  std::mutex mutex_;
  std::deque<WorkerCounts> workers_;
  CommandTotals baseline_;
};

}  // namespace sherwood::protocol
