#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#ifdef __clang__
#define SHERWOOD_ANNOTATE(attribute) __attribute__((attribute))
#else
#define SHERWOOD_ANNOTATE(attribute)
#endif
#define GUARDED_BY(mutex) SHERWOOD_ANNOTATE(guarded_by(mutex))
#define REQUIRES(...) SHERWOOD_ANNOTATE(requires_capability(__VA_ARGS__))
// For a lock that an object holds from one call to the next, which the analysis cannot follow.
#define NO_LOCK_ANALYSIS SHERWOOD_ANNOTATE(no_thread_safety_analysis)

namespace sherwood {
inline namespace base {

inline void SpinPause() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

// A lock for short critical sections: it spins for a few microseconds before it sleeps.
class SHERWOOD_ANNOTATE(capability("mutex")) Mutex {
 public:
  void Lock() SHERWOOD_ANNOTATE(acquire_capability()) {
    if (!mutex_.try_lock()) Wait();
  }
  bool TryLock() SHERWOOD_ANNOTATE(try_acquire_capability(true)) { return mutex_.try_lock(); }
  void Unlock() SHERWOOD_ANNOTATE(release_capability()) { mutex_.unlock(); }

  // Background work calls this between its slices, or a sleeping worker would never win the lock.
  void YieldToWaiters() const {
    for (int i = 0; i < kSpins && waiters_.load(std::memory_order_relaxed) > 0; ++i) {
      std::this_thread::yield();
    }
  }

 private:
  static constexpr int kSpins = 100;

  [[gnu::noinline]] void Wait() {
    waiters_.fetch_add(1, std::memory_order_relaxed);
    for (int spins = 0; !mutex_.try_lock(); ++spins) {
      if (spins == kSpins) {
        mutex_.lock();
        break;
      }
      SpinPause();
    }
    waiters_.fetch_sub(1, std::memory_order_relaxed);
  }

  std::mutex mutex_;
  std::atomic<int> waiters_{0};
};

class SHERWOOD_ANNOTATE(scoped_lockable) MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) SHERWOOD_ANNOTATE(acquire_capability(mutex)) : mutex_(mutex) {
    mutex_.Lock();
  }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;
  ~MutexLock() SHERWOOD_ANNOTATE(release_capability()) { mutex_.Unlock(); }

 private:
  Mutex& mutex_;
};

}  // namespace base
}  // namespace sherwood
