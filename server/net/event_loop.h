#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "base/descriptor.h"

struct event;
struct event_base;

namespace sherwood::server {

class EventLoop;

// A callback for a descriptor or a timer. It starts switched off, and only its loop's thread may
// touch it while the loop runs. The callback may destroy the event as the last thing that it does.
class LoopEvent {
 public:
  enum class On : uint8_t { kReadable, kWritable };

  LoopEvent(EventLoop& loop, int fd, On condition, std::function<void()> callback);
  // A timer that fires every `period`.
  LoopEvent(EventLoop& loop, std::chrono::milliseconds period, std::function<void()> callback);
  // One that only FireSoon fires.
  LoopEvent(EventLoop& loop, std::function<void()> callback)
      : LoopEvent(loop, std::chrono::milliseconds(0), std::move(callback)) {}
  LoopEvent(const LoopEvent&) = delete;
  LoopEvent& operator=(const LoopEvent&) = delete;
  ~LoopEvent();

  // Costs nothing when the event is already in that state.
  void Switch(bool on) {
    if (on != on_) Toggle();
  }
  // Fires it once, after the events that are ready now and before the loop waits again.
  void FireSoon();

 private:
  static void Fire(int fd, short what, void* self);
  void Toggle();

  std::function<void()> callback_;
  std::chrono::milliseconds period_{0};
  event* event_;
  bool on_ = false;
};

// Carries tasks to a loop's thread. Thread-safe. It may outlive the loop, and then runs nothing.
class Mailbox {
 public:
  Mailbox();
  void Post(std::function<void()> task);

 private:
  friend class EventLoop;
  void RunTasks();
  void SetOwner(std::thread::id owner, LoopEvent* event);

  Descriptor wakeup_fd_;
  std::mutex mutex_;  // guards the rest
  std::vector<std::function<void()>> tasks_;
  bool is_signalled_ = false;
  // While the loop runs: its thread, which needs no system call to reach it, and its event.
  std::thread::id owner_;
  LoopEvent* event_ = nullptr;
};

// A libevent loop and the thread that runs it. Stop it before destroying its events.
class EventLoop {
 public:
  EventLoop();

  void Start(const std::string& thread_name);
  // Returns once the thread has ended. Does nothing if it is not running.
  void Stop();

  const std::shared_ptr<Mailbox>& mailbox() const { return mailbox_; }

 private:
  friend class LoopEvent;

  std::unique_ptr<event_base, void (*)(event_base*)> base_;
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  LoopEvent mail_;
  std::thread thread_;
};

}  // namespace sherwood::server
