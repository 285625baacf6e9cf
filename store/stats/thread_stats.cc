#include "store/stats/thread_stats.h"

#include <algorithm>

namespace sherwood::store {

ThreadStats& ThreadStatsPool::Acquire() {
  const MutexLock lock(mutex_);
  const auto idle = std::ranges::find(threads_, false, &ThreadStats::in_use);
  ThreadStats& stats = idle == threads_.end() ? threads_.emplace_back() : *idle;
  stats.in_use = true;
  return stats;
}

void ThreadStatsPool::Release(ThreadStats& stats) {
  const MutexLock lock(mutex_);
  stats.in_use = false;
}

void ThreadStatsPool::AddTo(PartitionId partition, PartitionStats& stats) const {
  const MutexLock lock(mutex_);
  for (const ThreadStats& thread : threads_) {
    stats.hits += thread.by_partition[partition].hits.value();
    stats.misses += thread.by_partition[partition].misses.value();
    stats.other_hits += thread.by_partition[partition].other_lookups.hits.value();
    stats.other_misses += thread.by_partition[partition].other_lookups.misses.value();
    stats.stores += thread.by_partition[partition].stores.value();
    stats.encoded.expansions += thread.by_partition[partition].expansions.value();
  }
}

Traffic ThreadStatsPool::traffic() const {
  Traffic traffic;
  const MutexLock lock(mutex_);
  for (const ThreadStats& thread : threads_) {
    traffic.hits += thread.total.hits.value();
    traffic.misses += thread.total.misses.value();
    traffic.inserts += thread.inserts.value();
    traffic.inserted_bytes += thread.inserted_bytes.value();
  }
  return traffic;
}

size_t ThreadStatsPool::DrainSamples(SampleFeed feed, std::vector<AccessSample>& samples) {
  samples.clear();
  size_t max_waiting = 0;
  {
    const MutexLock lock(mutex_);
    for (ThreadStats& thread : threads_) {
      const size_t before = samples.size();
      thread.samples[static_cast<size_t>(feed)].Drain(
          [&](const AccessSample& sample) { samples.push_back(sample); });
      max_waiting = std::max(max_waiting, samples.size() - before);
    }
  }
  if (max_waiting < samples.size()) {
    std::ranges::sort(samples, {}, [first = samples.front().sequence](const AccessSample& sample) {
      return static_cast<int32_t>(sample.sequence - first);
    });
  }
  return max_waiting;
}

}  // namespace sherwood::store
