#pragma once

#include <array>
#include <boost/unordered/unordered_flat_set.hpp>
#include <vector>

#include "base/key.h"
#include "base/units.h"
#include "store/eviction/ranking.h"

namespace sherwood::controller {

// One LRU queue over a sample of the keys, in which each key stands for 2^level keys of its size.
// It goes on past its capacity, to see what a larger cache would have held. Not thread-safe.
class SampledLru {
 public:
  // From the newest key to the oldest.
  enum Zone : uint8_t {
    kInside,  // the baseline holds it
    kMargin,  // the baseline may hold it, for all that a sample can tell
    kBeyond,
  };

  struct Entry {
    uint64_t hash = 0;
    uint32_t footprint = 0;
    Seconds expiry = kNeverExpires;
    uint32_t tick = 0;  // of its last use; the low half
    PartitionId partition = kDefaultPartition;
    store::ReuseClass reuse_class : 4 = 0;
    Zone zone : 2 = kInside;
    bool is_timed : 1 = true;  // the wait for its next use counts in the reuse ages
    uint8_t level = 0;
    uint32_t newer = 0;
    uint32_t older = 0;

    double weight() const { return static_cast<double>(uint64_t{1} << level); }
    double bytes() const { return weight() * footprint; }
  };

  SampledLru() = default;
  SampledLru(const SampledLru&) = delete;
  SampledLru& operator=(const SampledLru&) = delete;

  size_t size() const { return index_.size(); }
  Bytes MemoryBytes() const;
  void Reserve(size_t entries);

  // Entries are valid until the next Push.
  Entry* Find(uint64_t hash);
  // The key must not be there.
  void Push(const Entry& entry);
  void Erase(const Entry& entry);
  void SetLevel(Entry& entry, uint8_t level);
  // Moves the oldest keys down until the first two zones fit. The margin is two standard deviations
  // of the sample's estimate of the bytes inside.
  void Fit(double capacity_bytes);

  // Null if the zone is empty.
  const Entry* Oldest(Zone zone) const { return At(zones_[zone].oldest); }
  const Entry* Newest(Zone zone) const { return At(zones_[zone].newest); }
  size_t count(Zone zone) const { return zones_[zone].count; }

  // From the newest to the oldest. `visit` may erase the entry that it is given.
  template <typename Visit>
  void ForEach(Visit visit) {
    for (const ZoneList& zone : zones_) {
      for (uint32_t at = zone.newest; at != 0;)
        visit(entries_[std::exchange(at, entries_[at].older)]);
    }
  }

 private:
  struct ZoneList {
    uint32_t newest = 0;
    uint32_t oldest = 0;
    size_t count = 0;
    double bytes = 0;
    double variance = 0;
  };

  // The index holds positions in `entries_`, and is searched by hash.
  struct ByHash {
    using is_transparent = void;  // NOLINT(readability-identifier-naming)

    uint64_t Of(uint32_t position) const { return (*entries)[position].hash; }
    uint64_t Of(uint64_t hash) const { return hash; }
    size_t operator()(auto key) const { return Of(key); }
    bool operator()(auto a, auto b) const { return Of(a) == Of(b); }

    const std::vector<Entry>* entries;
  };

  const Entry* At(uint32_t position) const { return position == 0 ? nullptr : &entries_[position]; }
  void Link(uint32_t position, Zone zone);
  void Unlink(const Entry& entry);
  void Count(const Entry& entry, int sign);

  std::vector<Entry> entries_{1};  // position 0 is null
  uint32_t free_ = 0;              // linked by `older`
  boost::unordered_flat_set<uint32_t, ByHash, ByHash> index_{0, ByHash{&entries_},
                                                             ByHash{&entries_}};
  std::array<ZoneList, 3> zones_;
};

}  // namespace sherwood::controller
