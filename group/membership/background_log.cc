#include "group/membership/background_log.h"

#include <glog/logging.h>
#include <pthread.h>

#include <utility>

namespace sherwood::group {

BackgroundLog::BackgroundLog() : thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void BackgroundLog::Add(Line line) {
  constexpr size_t kMaxLines = 1024;
  const std::scoped_lock lock(mutex_);
  if (lines_.size() < kMaxLines) {
    lines_.push_back(std::move(line));
  } else {
    ++dropped_;
  }
  added_.notify_one();
}

void BackgroundLog::Run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "group-log");
  std::unique_lock lock(mutex_);
  while (added_.wait(lock, stop, [this] { return !lines_.empty(); })) {
    const std::deque<Line> lines = std::exchange(lines_, {});
    const size_t dropped = std::exchange(dropped_, 0);
    lock.unlock();
    for (const Line& line : lines) {
      LOG_AT_LEVEL(line.is_warning ? google::GLOG_WARNING : google::GLOG_INFO) << line.text;
    }
    LOG_IF(WARNING, dropped > 0) << "the log was slow, and lost " << dropped
                                 << " lines about the group";
    lock.lock();
  }
}

}  // namespace sherwood::group
