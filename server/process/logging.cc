#include "server/process/logging.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glog/logging.h>
#include <sys/stat.h>

#include "server/process/start_failure.h"

#ifdef __SANITIZE_THREAD__
// glog calls mktime for each line, which glibc guards with a lock that the sanitizer cannot see.
extern "C" const char* __tsan_default_suppressions() {
  return "race:google::LogMessageTime::CalcGmtOffset";
}
#endif

namespace sherwood::server {
namespace {

// A socket that took the number of a closed standard stream would receive the log.
void FillClosedStandardStreams() {
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; ++fd) {
    if (fcntl(fd, F_GETFD) < 0) open("/dev/null", O_RDWR);
  }
}

}  // namespace

Logging::Logging(std::string path) : path_(std::move(path)) {
  FillClosedStandardStreams();
  if (!path_.empty()) {
    terminal_ = Descriptor(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0));
    if (!Redirect()) {
      throw StartFailure(
          EX_CANTCREAT,
          fmt::format("cannot open the log file {}: {}; choose another path", path_, ErrnoText()));
    }
  }
  FLAGS_logtostderr = true;
  google::InitGoogleLogging("sherwood");
}

Logging::~Logging() { google::ShutdownGoogleLogging(); }

void Logging::ReportFailure(std::string_view cause) const {
  LOG(ERROR) << cause;
  if (terminal_) terminal_.WriteAll(fmt::format("{}\n", cause));
}

void Logging::Reopen() const {
  // Keep the file if it was not rotated: the user of -u may be unable to reopen one that root made.
  struct stat named {};
  struct stat held {};
  if (stat(path_.c_str(), &named) == 0 && fstat(STDERR_FILENO, &held) == 0 &&
      named.st_dev == held.st_dev && named.st_ino == held.st_ino) {
    return;
  }
  PLOG_IF(ERROR, !path_.empty() && !Redirect()) << "cannot open the log file " << path_ << " again";
}

bool Logging::Redirect() const {
  const Descriptor file(open(path_.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640));
  return file && dup2(file.get(), STDERR_FILENO) >= 0;
}

}  // namespace sherwood::server
