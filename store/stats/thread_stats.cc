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
    stats.stores += thread.by_partition[partition].stores.value();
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

size_t ThreadStatsPool::DrainSamples(std::vector<AccessSample>& samples) {
  size_t max_waiting = 0;
  const MutexLock lock(mutex_);
  for (ThreadStats& thread : threads_) {
    const size_t before = samples.size();
    thread.samples.Drain([&](const AccessSample& sample) { samples.push_back(sample); });
    max_waiting = std::max(max_waiting, samples.size() - before);
  }
  return max_waiting;
}

}  // namespace sherwood::store
