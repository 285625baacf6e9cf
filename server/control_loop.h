#pragma once

#include <functional>
#include <memory>

namespace boost::asio {
class io_context;  // NOLINT(readability-identifier-naming)
}

namespace sherwood::server {

// The control thread's loop: signals, a tick each second, and whatever else runs on io(). Nothing
// that it runs may block for long.
class ControlLoop {
 public:
  struct Handlers {
    std::function<void()> tick;
    std::function<void()> hang_up;  // SIGHUP
  };

  // Blocks our signals on this thread and on every thread that it starts afterwards, so make it
  // before any other. A signal that comes before Run waits for it, and one after it is dropped.
  ControlLoop();
  ~ControlLoop();

  // Runs `task` on a thread of its own, and io() on this one until the task has ended. Rethrows
  // what the task throws. Signals go on waiting for Run.
  void RunDuring(const std::function<void()>& task);
  // Returns after SIGTERM, SIGINT, SIGUSR1 or Stop.
  void Run(const Handlers& handlers);

  // Any thread may call these.
  void Post(std::function<void()> task);
  void Stop();
  boost::asio::io_context& io() { return *io_; }

 private:
  std::unique_ptr<boost::asio::io_context> io_;
};

}  // namespace sherwood::server
