#include "store/compression/compressor_thread.h"

#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <ctime>
#include <mutex>
#include <utility>

#include "base/background_yield.h"
#include "store/compression/compressor.h"

namespace sherwood::store {
namespace {

Duration ThreadCpuTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

CompressorThread::CompressorThread(Store& store, const CompressionOptions& options)
    : is_on_(options.is_on),
      cpu_share_(options.cpu_share),
      thread_([this, &store](const std::stop_token& stop) { Run(store, stop); }) {}

void CompressorThread::Configure(const CompressionOptions& options) {
  is_on_ = options.is_on;
  cpu_share_ = options.cpu_share;
}

// A token bucket of CPU time, which holds one second's share.
void CompressorThread::Run(Store& store, const std::stop_token& stop) {
  constexpr Duration kMinPause{0.005};
  pthread_setname_np(pthread_self(), "compressor");
  Compressor compressor(store);
  std::mutex mutex;
  std::condition_variable_any stopped;
  std::unique_lock lock(mutex);
  Duration tokens{cpu_share_.load()};
  Duration cpu_time = ThreadCpuTime();
  for (Instant last = Instant::clock::now(); !stop.stop_requested();) {
    const double share = cpu_share_;
    const Instant now = Instant::clock::now();
    tokens = std::min(tokens + share * Duration(now - std::exchange(last, now)), Duration(share));
    const Effort effort = tokens > Duration(share / 2) ? Effort::kThorough : Effort::kFast;
    const Duration wait = tokens > Duration(0)
                              ? compressor.Work(is_on_, effort, now)
                              : std::clamp(-tokens / share, kMinPause, Duration(1));
    const Duration used = ThreadCpuTime();
    tokens -= used - std::exchange(cpu_time, used);
    if (wait > Duration(0)) {
      stopped.wait_for(lock, stop, wait, [] { return false; });
    } else {
      YieldToWorkers();
    }
  }
}

}  // namespace sherwood::store
