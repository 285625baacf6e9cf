#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "base/counter.h"
#include "server/net/event_loop.h"
#include "server/net/listener.h"
#include "server/net/worker.h"

namespace sherwood::server {

struct AcceptorCounters {
  Counter accepted;
  Counter rejected;
  Counter pauses;
  Counter paused_microseconds;
};

// A thread that accepts connections, enforces -c and assigns them to the workers round-robin.
class Acceptor {
 public:
  Acceptor(WorkerEnvironment& environment, std::span<const Listener> listeners,
           std::span<const std::unique_ptr<Worker>> workers);
  ~Acceptor();

  void Start() { loop_.Start("acceptor"); }
  void Stop() { loop_.Stop(); }

  // Any thread may call these.
  const AcceptorCounters& counters() const { return counters_; }
  bool accepting() const { return accepting_; }

 private:
  // Returns whether another connection may be waiting.
  bool AcceptOne(const Listener& listener);
  bool full() const;
  void Pause();
  void TryToResume();
  void SetAccepting(bool accepting);

  WorkerEnvironment& environment_;
  std::span<const std::unique_ptr<Worker>> workers_;
  size_t next_worker_ = 0;
  AcceptorCounters counters_;
  std::atomic<bool> accepting_{true};
  Clock::Time paused_at_{};
  Clock::Time warned_at_{};

  EventLoop loop_;
  LoopEvent resume_timer_;
  std::vector<std::unique_ptr<LoopEvent>> listening_;
};

}  // namespace sherwood::server
