#include <glog/logging.h>

#include <cstdlib>
#include <exception>
#include <iostream>

#include "server/access/auth_context.h"
#include "server/daemon.h"
#include "server/process/allocator.h"
#include "server/process/identity.h"
#include "server/process/limits.h"
#include "server/process/logging.h"
#include "server/process/start_failure.h"
#include "server/process/supervisor.h"
#include "server/settings/settings.h"
#include "server/start_check.h"

namespace sherwood::server {
namespace {

int ExitCodeOf(const std::exception& error) {
  const auto* const failure = dynamic_cast<const StartFailure*>(&error);
  return failure != nullptr ? failure->exit_code() : EXIT_FAILURE;
}

void LogWarnings(const Settings& settings) {
  for (const std::string& note : settings.notes) LOG(WARNING) << note;
  const Bytes limit_bytes = CgroupMemoryLimit().value_or(kUnlimited);
  if (const auto warning = MemoryLimitWarning(settings.memory_bytes, limit_bytes)) {
    LOG(WARNING) << *warning;
  }
}

int Serve(const Invocation& invocation, const Settings& settings, Logging& logging) {
  LogWarnings(settings);
  // These may need root: a higher limit, a key that only root can read.
  RaiseLimits(settings);
  AuthContext auth(settings);
  DropRoot(settings.user);

  Supervisor supervisor(settings);
  ReturnFreedMemoryInBackground();
  Daemon daemon(invocation, settings, auth);
  logging.Started();
  supervisor.Ready();

  daemon.Run([&logging] { logging.Reopen(); });
  Supervisor::Stopping();
  return daemon.Finish() ? EXIT_SUCCESS : EX_IOERR;
}

int Main(const Invocation& invocation) {
  const Settings settings = LoadSettings(invocation, CheckStart);
  Logging logging(settings.log_file);
  try {
    return Serve(invocation, settings, logging);
  } catch (const std::exception& error) {
    logging.ReportFailure(error.what());
    return ExitCodeOf(error);
  }
}

}  // namespace
}  // namespace sherwood::server

int main(int argc, char** argv) {
  try {
    return sherwood::server::Main(sherwood::server::Invocation::Of(argc, argv));
  } catch (const sherwood::server::EarlyExit& exit) {
    (exit.code() == 0 ? std::cout : std::cerr) << exit.what() << '\n';
    return exit.code();
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return sherwood::server::ExitCodeOf(error);
  }
}
