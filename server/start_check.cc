#include "server/start_check.h"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "base/descriptor.h"
#include "server/access/auth_context.h"
#include "server/net/listener.h"
#include "server/process/identity.h"
#include "server/process/limits.h"
#include "server/process/start_failure.h"
#include "server/settings/listen_address.h"
#include "store/flash/disk_file.h"
#include "store/store.h"

namespace sherwood::server {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void RefusePath(std::string_view flag, const std::string& path, std::string_view cause,
                             int code = EX_CANTCREAT) {
  throw StartFailure(code, fmt::format("{} {}: {}; choose another path", flag, path, cause));
}

void CheckDirectoryOf(std::string_view flag, const std::string& path, int code = EX_CANTCREAT) {
  if (access((fs::absolute(path).parent_path() / "").c_str(), W_OK | X_OK) == 0) return;
  RefusePath(flag, path, "cannot write in its directory: " + ErrnoText(), code);
}

fs::file_status StatusOf(const std::string& path) {
  std::error_code ignored;
  return fs::status(path, ignored);
}

void CheckLogFile(const std::string& path) {
  if (!fs::exists(StatusOf(path))) return CheckDirectoryOf("--log-file", path);
  if (fs::is_directory(StatusOf(path))) RefusePath("--log-file", path, "it is a directory");
  if (access(path.c_str(), W_OK) != 0) RefusePath("--log-file", path, ErrnoText());
}

void CheckMemoryFile(std::string path) {
  // The server replaces a link's target, which may not exist yet.
  std::error_code error;
  for (int links = 0; links < 40 && fs::is_symlink(path, error); ++links) {
    path = fs::path(path).parent_path() / fs::read_symlink(path, error);
  }
  CheckDirectoryOf("-e", path);
  for (const std::string& file : {path, path + ".lock"}) {
    if (!fs::exists(StatusOf(file))) continue;
    if (!fs::is_regular_file(StatusOf(file))) RefusePath("-e", file, "it is not a regular file");
    if (access(file.c_str(), R_OK) != 0) RefusePath("-e", file, ErrnoText());
  }
}

void CheckUnixSocket(const std::string& path) {
  if (constexpr size_t kMaxBytes = sizeof(sockaddr_un::sun_path) - 1; path.size() > kMaxBytes) {
    RefusePath("-s", path, fmt::format("it is over {} bytes", kMaxBytes), EX_OSERR);
  }
  CheckDirectoryOf("-s", path, EX_OSERR);
  if (fs::exists(StatusOf(path)) && !fs::is_socket(StatusOf(path))) {
    RefusePath("-s", path, "another file is there", EX_OSERR);
  }
}

// The TCP addresses that the settings ask for. Each must be one that this user can bind, and no two
// may overlap.
class PortPlan {
 public:
  void Add(std::string_view flag, const ListenAddress& entry, int port) {
    std::string cause;
    const size_t before = claims_.size();
    for (SocketAddress& address : ResolveListenAddress(entry.host, port, flag)) {
      const Descriptor probe(socket(address.family(), SOCK_STREAM | SOCK_CLOEXEC, 0));
      // With SO_REUSEADDR, and as it never listens, the probe is in no starting server's way.
      const int on = 1;
      if (probe && setsockopt(probe.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
          (bind(probe.get(), address.raw(), address.length) == 0 || errno == EADDRINUSE)) {
        Claim({flag, address, entry.tls});
      } else {
        cause = ErrnoText();
      }
    }
    if (claims_.size() > before) return;
    throw StartFailure(EX_OSERR, fmt::format("{}: cannot listen on '{}' port {}: {}", flag,
                                             entry.host, port, cause));
  }

 private:
  struct Use {
    std::string_view flag;
    SocketAddress address;
    ListenAddress::Tls tls;
  };

  static bool Collide(const Use& a, const Use& b) {
    if (a.address.family() != b.address.family() || a.address.Port() != b.address.Port() ||
        a.address.Port() == 0) {
      return false;
    }
    const ListenAddress first{.host = a.address.Host()};
    const ListenAddress second{.host = b.address.Host()};
    // -l merges its exact repeats, and --admin all of its entries that overlap.
    if (a.flag == b.flag && (a.flag == "--admin" || (first == second && a.tls == b.tls))) {
      return false;
    }
    return first == second || first.is_wildcard() || second.is_wildcard();
  }

  void Claim(const Use& use) {
    for (const Use& other : claims_) {
      if (!Collide(use, other)) continue;
      throw StartFailure(EX_OSERR, fmt::format("{}: {} overlaps {} of {}; choose another port",
                                               use.flag, use.address.Describe("tcp"),
                                               other.address.Describe("tcp"), other.flag));
    }
    claims_.push_back(use);
  }

  std::vector<Use> claims_;
};

void CheckPorts(const Settings& settings) {
  PortPlan plan;
  if (settings.unix_socket.empty() && settings.tcp_port != 0) {
    if (settings.listen.empty()) plan.Add("-p", {}, settings.tcp_port);
    for (const ListenAddress& entry : settings.listen) {
      plan.Add("-l", entry, entry.port ? *entry.port : settings.tcp_port);
    }
  }
  if (settings.group.enabled()) {
    const ListenAddress self = ParseHostAndPort(settings.group.self);
    plan.Add("--group-self", self, self.port.value_or(0));
  }
  for (const ListenAddress& entry : settings.admin) {
    plan.Add("--admin", entry, entry.port.value_or(0));
  }
}

}  // namespace

// In the order of the start, which opens the log and reads its keys before it drops root.
void CheckStart(const Settings& settings) {
  if (!settings.log_file.empty()) CheckLogFile(settings.log_file);
  RaiseLimits(settings);
  const AuthContext auth(settings);
  // Root may check the settings of a service that its manager starts as another user.
  if (!settings.user.empty()) DropRoot(settings.user);
  const store::Store store(StoreOptionsOf(settings, /*hash_seed=*/0));  // only reserves its memory
  if (!settings.memory_file.empty()) CheckMemoryFile(settings.memory_file);
  for (const store::FlashFile& file : settings.flash.files) store::DiskFile::Check(file);
  if (!settings.unix_socket.empty()) CheckUnixSocket(settings.unix_socket);
  CheckPorts(settings);
}

}  // namespace sherwood::server
