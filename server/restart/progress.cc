#include "server/restart/progress.h"

#include <glog/logging.h>

#include <algorithm>
#include <utility>

namespace sherwood::server {

Progress::Progress(std::string step, uint64_t total, ProgressListener listener,
                   Instant::duration interval)
    : step_(std::move(step)), total_(total), listener_(std::move(listener)), interval_(interval) {
  LOG(INFO) << step_;
  if (listener_) listener_();
}

void Progress::Advance(uint64_t amount) {
  constexpr uint64_t kReportsPerLine = 5;
  const MutexLock lock(mutex_);
  done_ += amount;
  const Instant now = Instant::clock::now();
  if (now - reported_at_ < interval_) return;
  reported_at_ = now;
  if (listener_) listener_();
  if (reports_++ % kReportsPerLine == 0) {
    LOG(INFO) << step_ << ": " << done_ * 100 / std::max({total_, done_, uint64_t{1}}) << "%";
  }
}

}  // namespace sherwood::server
