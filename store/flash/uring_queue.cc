#include <liburing.h>

#include <cerrno>

#include "store/flash/io_queue.h"

namespace sherwood::store {
namespace {

class UringQueue final : public IoQueue {
 public:
  explicit UringQueue(const io_uring& ring) : ring_(ring) {}
  UringQueue(const UringQueue&) = delete;
  UringQueue& operator=(const UringQueue&) = delete;

  // The kernel may still write to the buffers of a disk that hangs, so those are never freed.
  ~UringQueue() override {
    __kernel_timespec patience{.tv_sec = 1};
    std::vector<std::unique_ptr<IoRequest>> finished;
    io_uring_submit(&ring_);
    for (io_uring_cqe* next = nullptr; in_flight_ > 0; Collect(finished)) {
      const int result = io_uring_wait_cqe_timeout(&ring_, &next, &patience);
      if (result != 0 && result != -EINTR) break;
    }
    io_uring_queue_exit(&ring_);
  }

  int fd() const override { return ring_.ring_fd; }

  void Add(std::unique_ptr<IoRequest> request) override {
    io_uring_sqe* const entry = io_uring_get_sqe(&ring_);
    io_uring_prep_rw(request->is_write ? IORING_OP_WRITE : IORING_OP_READ, entry, request->fd,
                     request->buffer.get(), request->bytes, request->offset);
    io_uring_sqe_set_data(entry, request.release());
    ++in_flight_;
  }

  // What the kernel does not take now stays in the ring for the next call.
  void Submit() override {
    if (io_uring_sq_ready(&ring_) > 0) io_uring_submit(&ring_);
  }

  void Reap(std::vector<std::unique_ptr<IoRequest>>& finished) override { Collect(finished); }

 private:
  void Collect(std::vector<std::unique_ptr<IoRequest>>& finished) {
    for (io_uring_cqe* next = nullptr; io_uring_peek_cqe(&ring_, &next) == 0; --in_flight_) {
      finished.emplace_back(static_cast<IoRequest*>(io_uring_cqe_get_data(next)))->result =
          next->res;
      io_uring_cqe_seen(&ring_, next);
    }
  }

  io_uring ring_;
  size_t in_flight_ = 0;
};

}  // namespace

std::unique_ptr<IoQueue> MakeUringQueue() {
  io_uring ring{};
  if (io_uring_queue_init(IoQueue::kDepth, &ring, 0) != 0) return nullptr;
  auto queue = std::make_unique<UringQueue>(ring);
  // This feature implies Linux 5.12, as for the sockets.
  if ((ring.features & IORING_FEAT_NATIVE_WORKERS) == 0) return nullptr;
  return queue;
}

}  // namespace sherwood::store
