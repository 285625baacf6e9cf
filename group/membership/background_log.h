#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <string>
#include <thread>

namespace sherwood::group {

// Writes log lines on a thread of its own. A write to a full pipe or a slow disk blocks, and the
// threads that renew leases must not. Lines are dropped, and counted, if too many wait.
// Thread-safe.
class BackgroundLog {
 public:
  BackgroundLog();
  // Writes the lines that still wait.
  ~BackgroundLog() = default;

  void Info(std::string text) { Add({.text = std::move(text)}); }
  void Warning(std::string text) { Add({.text = std::move(text), .is_warning = true}); }

 private:
  struct Line {
    std::string text;
    bool is_warning = false;
  };

  void Add(Line line);
  void Run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any added_;
  std::deque<Line> lines_;
  size_t dropped_ = 0;
  std::jthread thread_;
};

}  // namespace sherwood::group
