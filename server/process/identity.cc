#include "server/process/identity.h"

#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "base/descriptor.h"
#include "server/process/start_failure.h"

namespace sherwood::server {

void DropRoot(const std::string& user) {
  if (getuid() != 0 && geteuid() != 0) return;
  if (user.empty()) {
    throw StartFailure(EX_USAGE,
                       "will not run as root unasked; add -u with a user to become, such as "
                       "'-u nobody', or '-u root' to stay root");
  }
  const passwd* const entry = getpwnam(user.c_str());
  if (entry == nullptr) {
    throw StartFailure(EX_NOUSER,
                       fmt::format("can't find the user {} to switch to; check -u", user));
  }
  // A user namespace may forbid setgroups. The supplementary groups then grant nothing new.
  const bool groups_dropped = setgroups(0, nullptr) == 0 || errno == EPERM;
  if (!groups_dropped || setgid(entry->pw_gid) != 0 || setuid(entry->pw_uid) != 0) {
    throw StartFailure(EX_OSERR, fmt::format("failed to become the user {}: {}; start as that user",
                                             user, ErrnoText()));
  }
}

}  // namespace sherwood::server
