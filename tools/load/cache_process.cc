#include "tools/load/cache_process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <thread>

#include "base/user_error.h"
#include "tools/cli/cores.h"
#include "tools/load/sockets.h"

namespace sherwood::tools {
namespace {

bool Accepts(uint16_t port) try {
  ConnectOnLoopback(port);
  return true;
} catch (const UserError&) {
  return false;
}

}  // namespace

CacheProcess::CacheProcess(std::vector<std::string> command) {
  const uint16_t port = PortOfListener(ListenOnLoopback());
  address_ = fmt::format("127.0.0.1:{}", port);
  if (const auto word = std::ranges::find(command, "{port}"); word != command.end()) {
    *word = std::to_string(port);
  } else {
    command.insert(command.end(), {"-l", "127.0.0.1", "-p", std::to_string(port)});
    // A change of user would cancel the signal below.
    if (geteuid() == 0) command.insert(command.end(), {"-u", "root"});
  }
  std::vector<char*> arguments(command.size() + 1);
  for (size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();

  pid_ = fork();
  if (pid_ < 0) throw UserError("cannot start a server: " + ErrnoText());
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    execvp(arguments[0], arguments.data());
    _exit(1);
  }
  constexpr int kAttempts = 1000;
  for (int attempt = 0; attempt < kAttempts && pid_ > 0; ++attempt) {
    if (Accepts(port)) return;
    if (waitpid(pid_, nullptr, WNOHANG) == pid_) pid_ = -1;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  End();
  throw UserError(fmt::format("'{}' did not start; install it, or give its path with {}",
                              command[0], "--memcached, --sherwood or --rival"));
}

double CacheProcess::CpuSeconds() const {
  clockid_t clock = 0;
  if (clock_getcpuclockid(pid_, &clock) != 0) throw UserError(address_ + ": the server has ended");
  return CpuClockSeconds(clock);
}

Bytes CacheProcess::ResidentBytes() const {
  Bytes mapped_pages = 0;
  Bytes resident_pages = 0;
  std::ifstream(fmt::format("/proc/{}/statm", pid_)) >> mapped_pages >> resident_pages;
  if (resident_pages == 0) throw UserError(address_ + ": the server has ended");
  return resident_pages * sysconf(_SC_PAGESIZE);
}

void CacheProcess::End() {
  if (pid_ < 0) return;
  kill(pid_, SIGKILL);
  waitpid(std::exchange(pid_, -1), nullptr, 0);
}

}  // namespace sherwood::tools
