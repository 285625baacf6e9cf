#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

namespace sherwood::tools {

// The queues that a job passes through, in order.
class JobPath {
 public:
  struct Stop {
    uint32_t queue;
    float service_ns;
    float travel_ns;  // to the next stop; it does not occupy the queue
  };

  JobPath& Then(uint32_t queue, double service_ns, double travel_ns = 0) {
    stops_.at(size_++) = {queue, static_cast<float>(service_ns), static_cast<float>(travel_ns)};
    return *this;
  }

  // Null after the last.
  const Stop* TakeStop() { return taken_ < size_ ? &stops_[taken_++] : nullptr; }

 private:
  std::array<Stop, 7> stops_{};
  uint8_t size_ = 0;
  uint8_t taken_ = 0;
};

// A discrete-event simulation of first-come, first-served queues. Not thread-safe.
template <typename Payload>
class QueueNetwork {
 public:
  explicit QueueNetwork(size_t queues) : queues_(queues) {}

  void Start(const JobPath& path, const Payload& payload) {
    if (spare_jobs_.empty()) {
      spare_jobs_.push_back(jobs_.size());
      jobs_.emplace_back();
    }
    const size_t job = spare_jobs_.back();
    spare_jobs_.pop_back();
    jobs_[job] = {path, payload};
    if (!Advance(job)) arrivals_.emplace(now_ns_, job);
  }

  // Runs until a job ends. There must be one under way.
  Payload Finish() {
    while (true) {
      const auto [at_ns, job] = arrivals_.top();
      arrivals_.pop();
      now_ns_ = at_ns;
      if (Advance(job)) continue;
      spare_jobs_.push_back(job);
      return jobs_[job].payload;
    }
  }

  double now_ns() const { return now_ns_; }

  // How long each queue has been at work so far.
  std::vector<double> BusyNs() const {
    std::vector<double> busy;
    busy.reserve(queues_.size());
    for (const Queue& queue : queues_) {
      busy.push_back(queue.booked_ns - std::max(0.0, queue.free_at_ns - now_ns_));
    }
    return busy;
  }

 private:
  struct Queue {
    double free_at_ns = 0;
    double booked_ns = 0;
  };
  struct Job {
    JobPath path;
    Payload payload;
  };
  using Arrival = std::pair<double, size_t>;

  // Queues are FIFO, so a job's departure time is known when it arrives.
  bool Advance(size_t job) {
    const JobPath::Stop* stop = jobs_[job].path.TakeStop();
    if (stop == nullptr) return false;
    Queue& queue = queues_[stop->queue];
    queue.free_at_ns = std::max(queue.free_at_ns, now_ns_) + stop->service_ns;
    queue.booked_ns += stop->service_ns;
    arrivals_.emplace(queue.free_at_ns + stop->travel_ns, job);
    return true;
  }

  std::vector<Queue> queues_;
  std::vector<Job> jobs_;
  std::vector<size_t> spare_jobs_;
  std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> arrivals_;
  double now_ns_ = 0;
};

}  // namespace sherwood::tools
