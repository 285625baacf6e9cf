#include "server/process/supervisor.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glog/logging.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>

#include <array>
#include <cstddef>
#include <cstdlib>
#include <fstream>

#include "server/process/start_failure.h"

namespace sherwood::server {
namespace {

// sd_notify is one datagram. Linking libsystemd for it would load five more libraries.
void NotifySystemd(std::string_view state) {
  const char* const variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable != nullptr ? variable : "";
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path.starts_with('@')) address.sun_path[0] = '\0';  // the abstract namespace
  const Descriptor sender(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());
  PLOG_IF(WARNING, sendto(sender.get(), state.data(), state.size(), 0,
                          reinterpret_cast<const sockaddr*>(&address), length) < 0)
      << "cannot notify " << path;
}

[[noreturn]] void ExitWithChild(pid_t child, const Descriptor& pipe) {
  char ready = 0;
  if (read(pipe.get(), &ready, 1) == 1) _exit(EXIT_SUCCESS);
  int status = 0;
  waitpid(child, &status, 0);
  _exit(WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE);
}

}  // namespace

Supervisor::Supervisor(const Settings& settings) : settings_(settings) {
  if (settings.daemonize) Fork();
}

Supervisor::~Supervisor() {
  // A successor may have written its own pid there by now.
  pid_t named = 0;
  if (wrote_pid_file_ && std::ifstream(settings_.pid_file) >> named && named == getpid()) {
    unlink(settings_.pid_file.c_str());
  }
}

void Supervisor::Fork() {
  std::array<int, 2> ends{};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw StartFailure(EXIT_FAILURE, "-d: cannot fork: " + ErrnoText());
  const Descriptor reading(ends[0]);
  parent_ = Descriptor(ends[1]);
  if (child > 0) {
    parent_ = {};
    ExitWithChild(child, reading);
  }
  setsid();
  // A core file lands in the current directory, so -r stays in it.
  PLOG_IF(WARNING, !settings_.core_dumps && chdir("/") != 0) << "cannot change to /";
}

void Supervisor::Ready() {
  if (!settings_.pid_file.empty()) WritePidFile();
  NotifySystemd(fmt::format("READY=1\nMAINPID={}", getpid()));
  if (!parent_) return;
  LeaveTerminal();
  parent_.WriteAll("!");
  parent_ = {};
}

void Supervisor::Stopping() { NotifySystemd("STOPPING=1"); }

void Supervisor::ExtendTimeout() { NotifySystemd("EXTEND_TIMEOUT_USEC=90000000"); }

// A failure is only a warning, as in memcached: packaged flags name a pid file even where the file
// system is read-only.
void Supervisor::WritePidFile() {
  const std::string& path = settings_.pid_file;
  const Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644));
  const bool written = file && file.WriteAll(fmt::format("{}\n", getpid()));
  PLOG_IF(WARNING, !written) << "serving without the pid file " << path;
  // A device such as /dev/null is not ours to remove.
  struct stat status {};
  wrote_pid_file_ = written && fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode);
}

void Supervisor::LeaveTerminal() const {
  const Descriptor null(open("/dev/null", O_RDWR | O_CLOEXEC));
  dup2(null.get(), STDIN_FILENO);
  dup2(null.get(), STDOUT_FILENO);
  // Debian's start script points standard error at its log file and counts on -v keeping it.
  if (settings_.verbosity == 0 && settings_.log_file.empty()) dup2(null.get(), STDERR_FILENO);
}

}  // namespace sherwood::server
