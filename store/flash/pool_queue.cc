#include <fcntl.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <iterator>
#include <mutex>
#include <thread>
#include <utility>

#include "base/descriptor.h"
#include "base/user_error.h"
#include "store/flash/io_queue.h"

namespace sherwood::store {
namespace {

ssize_t Transfer(const IoRequest& request) {
  size_t moved = 0;
  while (moved < request.bytes) {
    char* const at = request.buffer.get() + moved;
    const auto offset = static_cast<off_t>(request.offset + moved);
    const ssize_t result = request.is_write ? pwrite(request.fd, at, request.bytes - moved, offset)
                                            : pread(request.fd, at, request.bytes - moved, offset);
    if (result < 0 && errno != EINTR) return -errno;
    if (result == 0) break;
    moved += std::max<ssize_t>(result, 0);
  }
  return static_cast<ssize_t>(moved);
}

// A container is charged for its page cache, so what passes through that is dropped again.
void Run(IoRequest& request) {
  request.result = Transfer(request);
  if (request.is_direct || !request.succeeded()) return;
  const auto offset = static_cast<off_t>(request.offset);
  const auto bytes = static_cast<off_t>(request.bytes);
  if (request.is_write &&
      sync_file_range(request.fd, offset, bytes, SYNC_FILE_RANGE_WRITE_AND_WAIT) != 0 &&
      (errno == EIO || errno == ENOSPC)) {
    request.result = -errno;
  }
  posix_fadvise(request.fd, offset, bytes, POSIX_FADV_DONTNEED);
}

// The requests of one queue that have finished. Thread-safe.
struct Completions {
  Descriptor event{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
  std::mutex mutex;
  std::vector<std::unique_ptr<IoRequest>> finished;
};

// Starts threads as they are needed. They are never joined, as one may hang with its disk.
// Thread-safe.
class IoPool {
 public:
  IoPool() = default;
  IoPool(const IoPool&) = delete;
  IoPool& operator=(const IoPool&) = delete;
  ~IoPool() {
    const std::scoped_lock lock(shared_->mutex);
    shared_->stops = true;
    shared_->tasks.clear();
    shared_->has_work.notify_all();
  }

  void Post(std::unique_ptr<IoRequest> request, std::shared_ptr<Completions> completions) {
    constexpr size_t kMaxThreads = 32;
    const std::scoped_lock lock(shared_->mutex);
    shared_->tasks.push_back({std::move(request), std::move(completions)});
    shared_->has_work.notify_one();
    if (shared_->idle_threads >= shared_->tasks.size() || shared_->threads == kMaxThreads) return;
    std::thread([shared = shared_] { Serve(*shared); }).detach();
    ++shared_->threads;
  }

 private:
  struct Task {
    std::unique_ptr<IoRequest> request;
    std::shared_ptr<Completions> completions;
  };

  struct Shared {
    std::mutex mutex;
    std::condition_variable has_work;
    std::deque<Task> tasks;
    size_t threads = 0;
    size_t idle_threads = 0;
    bool stops = false;
  };

  static void Serve(Shared& shared) {
    pthread_setname_np(pthread_self(), "flash-io");
    for (;;) {
      std::unique_lock lock(shared.mutex);
      ++shared.idle_threads;
      shared.has_work.wait(lock, [&] { return shared.stops || !shared.tasks.empty(); });
      --shared.idle_threads;
      if (shared.stops) return;
      Task task = std::move(shared.tasks.front());
      shared.tasks.pop_front();
      lock.unlock();

      Run(*task.request);
      const std::scoped_lock finishing(task.completions->mutex);
      if (task.completions->finished.empty()) eventfd_write(task.completions->event.get(), 1);
      task.completions->finished.push_back(std::move(task.request));
    }
  }

  const std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
};

class PoolQueue final : public IoQueue {
 public:
  explicit PoolQueue(std::shared_ptr<IoPool> pool) : pool_(std::move(pool)) {
    if (!completions_->event) throw UserError("cannot make an eventfd for flash: " + ErrnoText());
  }

  int fd() const override { return completions_->event.get(); }
  void Add(std::unique_ptr<IoRequest> request) override {
    pool_->Post(std::move(request), completions_);
  }
  void Submit() override {}

  void Reap(std::vector<std::unique_ptr<IoRequest>>& finished) override {
    const std::scoped_lock lock(completions_->mutex);
    if (completions_->finished.empty()) return;
    eventfd_t count = 0;
    eventfd_read(fd(), &count);
    std::ranges::move(std::exchange(completions_->finished, {}), std::back_inserter(finished));
  }

 private:
  const std::shared_ptr<IoPool> pool_;
  const std::shared_ptr<Completions> completions_ = std::make_shared<Completions>();
};

}  // namespace

IoQueueFactory MakePoolQueueFactory() {
  return [pool = std::make_shared<IoPool>()] { return std::make_unique<PoolQueue>(pool); };
}

}  // namespace sherwood::store
