#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "base/counter.h"
#include "protocol/execute/service.h"
#include "server/access/tls_context.h"
#include "server/net/buffer_budget.h"
#include "server/net/connection.h"
#include "server/net/event_loop.h"
#include "server/net/flash_events.h"
#include "server/net/io_batch.h"
#include "server/net/pin_budget.h"
#include "server/net/udp_endpoint.h"
#include "server/process/clock.h"
#include "store/store.h"

namespace sherwood::server {

// What all workers share. It outlives them.
struct WorkerEnvironment {
  const Settings& settings;
  const Clock& clock;
  store::Store& store;
  protocol::Service& service;
  TlsContext* tls;  // null without -Z
  BufferBudget input_budget;
  BufferBudget output_budget;
  PinBudget pin_budget{store};
  // Raised by the acceptor and lowered by the workers.
  std::atomic<int> open_connections{0};
};

struct WorkerCounters {
  Counter bytes_read;
  Counter bytes_written;
  Counter yields;
  Counter idle_kicks;
  Counter stall_kicks;
  Counter budget_waits;
  Counter direct_sets;
};

// A thread that serves some of the connections, and the buffers that those connections share.
class alignas(kCacheLineBytes) Worker {
 public:
  Worker(WorkerEnvironment& environment, std::span<const Listener> listeners);
  ~Worker();

  // Any thread may call these.
  void Adopt(AcceptedSocket accepted);
  void DescribeConnections(protocol::StatList& stats) const;
  WorkerCounters& counters() { return counters_; }
  EventLoop& loop() { return loop_; }
  bool uses_io_uring() const { return io_batch_.uses_io_uring(); }

  // The rest is for this worker's connections, on its thread.

  // Reads the clock and passes the time on to the store.
  Clock::Time Tick() {
    const Clock::Time now = environment_.clock.Now();
    environment_.store.AdvanceClock(Clock::ToSeconds(now));
    return now;
  }
  protocol::WorkerContext& context() { return context_; }
  std::span<char> receive_buffer() { return {receive_buffer_.get(), kReceiveBufferBytes}; }
  // Shared by the connections, so each must leave it empty.
  protocol::OutputBuffer& output() { return output_; }
  IoBatch& io_batch() { return io_batch_; }
  BufferBudget& input_budget() { return environment_.input_budget; }
  BufferBudget& output_budget() { return environment_.output_budget; }
  PinBudget& pin_budget() { return environment_.pin_budget; }
  int slices_per_event() const { return environment_.settings.requests_per_event; }

  std::function<void()> WakerFor(int id);
  // Calls Connection::Resume once Connection::CanResume holds.
  void AwaitBudget(Connection& connection);
  // Call when Connection::needs_review holds.
  void StartReviewTimer() { review_timer_.Switch(true); }
  // Destroys the connection.
  void Close(Connection& connection, std::string_view reason);

 private:
  static constexpr size_t kReceiveBufferBytes = 128 * kKiB;

  void Open(AcceptedSocket accepted);
  void ResumeWaiters();
  void ReviewConnections();
  void CloseIdle();
  size_t CloseAll(const std::function<bool(Connection&)>& should_close, std::string_view reason,
                  Counter& counter);

  WorkerEnvironment& environment_;
  protocol::WorkerContext context_;
  WorkerCounters counters_;
  std::unique_ptr<char[]> receive_buffer_;
  protocol::OutputBuffer output_;

  EventLoop loop_;
  IoBatch io_batch_;
  std::optional<FlashEvents> flash_events_;
  // Each timer runs only while it has work, so a loop in steady state waits without a timeout.
  LoopEvent waiter_timer_;
  LoopEvent review_timer_;
  LoopEvent idle_timer_;
  std::deque<Connection*> waiters_;  // oldest first
  bool resume_oldest_ = false;
  std::vector<std::unique_ptr<UdpEndpoint>> udp_endpoints_;

  // This thread locks to change the map, and others to read it.
  mutable std::mutex connections_mutex_;
  std::unordered_map<int, std::unique_ptr<Connection>> connections_;
};

}  // namespace sherwood::server
