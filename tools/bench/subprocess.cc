#include "tools/bench/subprocess.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "base/descriptor.h"
#include "base/user_error.h"

namespace sherwood::tools {

std::optional<std::string> OutputOf(std::vector<std::string> command, bool with_stderr) {
  std::vector<char*> arguments(command.size() + 1);
  for (size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw UserError("cannot make a pipe: " + ErrnoText());
  const Descriptor reader(ends[0]);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  if (with_stderr) posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
  pid_t pid = 0;
  const int error = posix_spawnp(&pid, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error != 0) return std::nullopt;

  std::string output;
  std::array<char, 4096> piece{};
  for (ssize_t bytes = 0; (bytes = read(reader.get(), piece.data(), piece.size())) > 0;) {
    output.append(piece.data(), bytes);
  }
  int status = 0;
  waitpid(pid, &status, 0);
  if (status != 0)
    throw UserError(fmt::format("'{}' failed; run it to see why", fmt::join(command, " ")));
  return output;
}

}  // namespace sherwood::tools
