#include "server/admin/job_thread.h"

#include <pthread.h>

#include <utility>

namespace sherwood::server {

JobThread::JobThread() : thread_([this](const std::stop_token& stop) { Run(stop); }) {}

bool JobThread::Post(std::function<void()> job) {
  const std::lock_guard lock(mutex_);
  if (waiting_.size() >= kMaxWaiting) return false;
  waiting_.push_back(std::move(job));
  posted_.notify_one();
  return true;
}

void JobThread::Run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "admin");
  while (true) {
    std::unique_lock lock(mutex_);
    posted_.wait(lock, stop, [this] { return !waiting_.empty(); });
    if (stop.stop_requested()) return;
    const std::function<void()> job = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    job();
  }
}

}  // namespace sherwood::server
