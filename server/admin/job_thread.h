#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace sherwood::server {

// Runs jobs in order on a thread of its own. Thread-safe.
class JobThread {
 public:
  static constexpr size_t kMaxWaiting = 1024;

  JobThread();
  // Finishes the running job and drops the queued ones.
  ~JobThread() = default;

  // False if the queue is full. A job must not throw.
  bool Post(std::function<void()> job);

 private:
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::deque<std::function<void()>> waiting_;
  std::jthread thread_;
};

}  // namespace sherwood::server
