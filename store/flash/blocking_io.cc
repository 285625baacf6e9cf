#include "store/flash/blocking_io.h"

#include <poll.h>

#include <algorithm>
#include <utility>

namespace sherwood::store {

void BlockingIo::Start(size_t region, std::unique_ptr<IoRequest> request) {
  request->tag = ++next_tag_;
  started_.push_back({request->tag, region});
  if (has_given_up_) return;
  queue_->Add(std::move(request));
  queue_->Submit();
}

std::shared_ptr<char> BlockingIo::Finish() {
  constexpr int kReviewMilliseconds = 50;
  const Started oldest = started_.front();
  started_.pop_front();
  const Instant deadline = After(Instant::clock::now(), Disks::kPatience);
  for (bool is_slow = false; !has_given_up_; has_given_up_ = is_slow && flash_.stops) {
    queue_->Reap(finished_);
    const auto found = std::ranges::find(finished_, oldest.tag, &IoRequest::tag);
    if (found != finished_.end()) {
      const std::unique_ptr<IoRequest> request = std::move(*found);
      finished_.erase(found);
      if (!flash_.disks.NoteOutcome(oldest.region, *request)) return nullptr;
      (request->is_write ? flash_.stats.bytes_written : flash_.stats.bytes_read) += request->bytes;
      return request->buffer;
    }
    queue_->Submit();
    pollfd ready{.fd = queue_->fd(), .events = POLLIN};
    const Instant wait_start = Instant::clock::now();
    const bool is_ready = poll(&ready, 1, kReviewMilliseconds) != 0;
    flash_.gate.CountDiskWait(Instant::clock::now() - wait_start);
    if (!is_ready) flash_.gate.Review(0);
    if (Instant::clock::now() > deadline && !std::exchange(is_slow, true))
      flash_.disks.NoteSlow(oldest.region);
  }
  return nullptr;
}

}  // namespace sherwood::store
