#include "protocol/stats/command_counts.h"

namespace sherwood::protocol {

PrefixCounts& PrefixCounts::operator+=(const PrefixCounts& other) {
  gets += other.gets;
  hits += other.hits;
  sets += other.sets;
  deletes += other.deletes;
  return *this;
}

void WorkerCounts::Add(std::string_view prefix, const PrefixCounts& counts) {
  const std::scoped_lock lock(prefix_mutex_);
  if (const auto known = prefixes_.find(prefix); known != prefixes_.end()) {
    known->second += counts;
  } else if (prefixes_.size() < kMaxPrefixes) {
    prefixes_.emplace(prefix, counts);
  }
}

uint64_t CommandTotals::Of(ClassEvent event) const {
  uint64_t sum = 0;
  for (size_t id = 0; id < kClassLimit; ++id) sum += Of(event, id);
  return sum;
}

WorkerCounts& CommandCounts::AddWorker() {
  const std::scoped_lock lock(mutex_);
  return workers_.emplace_back();
}

CommandTotals CommandCounts::Since(const CommandTotals& baseline) const {
  CommandTotals totals;
  for (size_t event = 0; event < kEvents; ++event) {
    uint64_t& total = totals.events_[event];
    for (const WorkerCounts& worker : workers_) total += worker.events_[event].value();
    total -= baseline.events_[event];
  }
  for (size_t id = 0; id < kClassLimit; ++id) {
    for (size_t event = 0; event < kClassEvents; ++event) {
      uint64_t& total = totals.classes_[id][event];
      for (const WorkerCounts& worker : workers_) total += worker.classes_[id][event].value();
      total -= baseline.classes_[id][event];
    }
  }
  return totals;
}

CommandTotals CommandCounts::Totals() {
  const std::scoped_lock lock(mutex_);
  return Since(baseline_);
}

PrefixTable CommandCounts::Prefixes() {
  const std::scoped_lock lock(mutex_);
  PrefixTable all;
  for (WorkerCounts& worker : workers_) {
    const std::scoped_lock worker_lock(worker.prefix_mutex_);
    for (const auto& [prefix, counts] : worker.prefixes_) all[prefix] += counts;
  }
  return all;
}

void CommandCounts::Reset() {
  const std::scoped_lock lock(mutex_);
  baseline_ = Since({});
  for (WorkerCounts& worker : workers_) {
    const std::scoped_lock worker_lock(worker.prefix_mutex_);
    worker.prefixes_.clear();
  }
}

}  // namespace sherwood::protocol
