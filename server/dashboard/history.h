#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "controller/controller.h"

namespace sherwood::server {

// Of one partition, or of several together, in one sample.
struct HistoryFigures {
  Bytes allocated_bytes = 0;
  // Since the sample before.
  uint64_t hits = 0;
  uint64_t misses = 0;
  double rbc = 0;
  double query_p99_ms = 0;  // of several, the highest

  HistoryFigures& operator+=(const HistoryFigures& other);
  bool operator==(const HistoryFigures&) const = default;
};

// Of the whole cache, in one sample.
struct HistoryMoment {
  Instant when;
  Duration length{0};  // since the sample before
  Bytes used_bytes = 0;
  Bytes moved_bytes = 0;  // since the sample before
  double request_p99_ms = 0;
  double unmatched_rbc = 0;
  controller::RbcSource rbc_source = controller::RbcSource::kNone;
};

struct HistoryView {
  struct Track {
    std::string name;
    // One for each moment. All zero where the partition did not exist, or was one of the others.
    std::vector<HistoryFigures> figures;
  };

  std::vector<HistoryMoment> moments;  // oldest first
  std::vector<Track> partitions;       // by name
  std::vector<HistoryFigures> others;  // what `partitions` leaves out of each moment
};

// The last minutes of the controller's reports, for the dashboard. A sample names only the
// partitions with the largest shares of the memory and of the RBC, so the samples take under 1 MiB,
// plus the names, however many partitions there are. Not thread-safe.
class History {
 public:
  static constexpr size_t kMaxSamples = 900;
  // More are kept than shown, so that a partition that becomes visible already has a history.
  static constexpr size_t kMaxKept = 16;
  static constexpr size_t kMaxShown = 8;

  explicit History(Instant now) : last_sample_(now) {}

  // A report costs time for each partition, so with thousands of them samples come less often.
  bool IsDue(Instant now) const;
  void Add(const controller::ControllerReport& report, Instant now);

  // The samples taken after `since`.
  HistoryView View(Instant since) const;

 private:
  using Name = std::shared_ptr<const std::string>;

  struct Entry {
    Name name;
    HistoryFigures figures;
    double score = 0;  // its share of the memory plus its share of the RBC
  };
  struct Sample {
    HistoryMoment moment;
    std::vector<Entry> entries;
    HistoryFigures rest;
  };
  struct LastSeen {
    Name name;
    uint64_t hits = 0;
    uint64_t misses = 0;
  };

  // Also notes the partition's counts for the next sample.
  Entry Read(const controller::PartitionReport& partition);

  std::deque<Sample> samples_;
  std::vector<LastSeen> last_seen_;  // by id
  Instant last_sample_;
  size_t last_partitions_ = 0;
  Bytes last_moved_bytes_ = 0;
};

}  // namespace sherwood::server
