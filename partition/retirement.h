#pragma once

#include <functional>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "base/instant.h"
#include "partition/kind.h"
#include "partition/table.h"

namespace sherwood::partition {

struct PartitionUse {
  uint64_t operations = 0;  // ever
  uint64_t items = 0;
};

// Watches the use of the discovered partitions, and removes those that have served their time.
// Not thread-safe.
class Retirement {
 public:
  using UseOf = std::function<PartitionUse(PartitionId)>;

  explicit Retirement(UseOf use_of) : use_of_(std::move(use_of)) {}

  // The other calls judge by what this one saw last.
  void Observe(const Table& table, Instant now);

  // Notes that a new partition takes some of this one's keys.
  void NoteSplit(const Partition& partition);

  // The identities of the partitions that a split has emptied, and of those that have been idle
  // for a minute beside a busy, younger one of the same short name. A new salt leaves those behind.
  std::vector<uint64_t> Superseded(const Table& table) const;

  // The identity of a partition that may make room for a new one of this kind, if any is given.
  std::optional<uint64_t> Replaceable(const Table& table, const std::optional<Kind>& kind) const;

  void Retire(uint64_t identity, Table& table);

  // A retired kind's items stay in the cache, and only later use speaks for its return.
  std::optional<Instant> RetiredAt(const Kind& kind) const;

 private:
  struct Activity {
    PartitionUse use;
    Instant since;  // when the count of operations last changed
    bool was_split = false;
  };

  Duration IdleTime(const Partition& partition) const;

  const UseOf use_of_;
  Instant now_;
  std::unordered_map<uint64_t, Activity> activity_;  // by identity
  std::map<Kind, Instant> retired_;
};

}  // namespace sherwood::partition
