#pragma once

#include <string>

#include "base/descriptor.h"
#include "server/settings/settings.h"

namespace sherwood::server {

// Reports to whatever started the daemon: a shell that waits for -d, an init script that reads the
// pid file, or systemd. Not thread-safe.
class Supervisor {
 public:
  // With -d this forks, so call it before starting any thread. The parent never returns: it exits
  // with 0 once the child is Ready, or with the child's code if that ends first.
  explicit Supervisor(const Settings& settings);
  // Removes the pid file.
  ~Supervisor();

  void Ready();
  static void Stopping();
  // Keeps systemd from giving up on the start or the stop for another 90 s. Any thread may call it.
  static void ExtendTimeout();

 private:
  void Fork();
  void WritePidFile();
  void LeaveTerminal() const;

  const Settings& settings_;
  Descriptor parent_;
  bool wrote_pid_file_ = false;
};

}  // namespace sherwood::server
