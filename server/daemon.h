#pragma once

#include <optional>

#include "controller/controller.h"
#include "controller/controller_thread.h"
#include "group/group.h"
#include "protocol/execute/service.h"
#include "protocol/wire/host.h"
#include "server/access/auth_context.h"
#include "server/admin/admin.h"
#include "server/admin/admin_server.h"
#include "server/control_loop.h"
#include "server/group_executor.h"
#include "server/net/network.h"
#include "server/process/clock.h"
#include "server/rbc/rbc_loop.h"
#include "server/recorder/trace_recorder.h"
#include "server/restart/restart_file.h"
#include "server/settings/settings.h"
#include "store/compression/compressor_thread.h"
#include "store/flash/flash_tier.h"
#include "store/store.h"

namespace sherwood::server {

// The running server: it wires the components together, and implements protocol::Host for them. The
// Host methods are thread-safe; the rest belong to the thread that constructed it.
class Daemon final : public protocol::Host {
 public:
  // Opens the sockets, restores the cache and starts serving. The admin port answers probes
  // meanwhile. Throws StartFailure or UserError.
  Daemon(const Invocation& invocation, const Settings& settings, AuthContext& auth);
  ~Daemon() override;

  // Runs the control thread until the daemon is told to stop. `on_reload` is called for SIGHUP.
  void Run(const std::function<void()>& on_reload);
  // Closes every socket and saves the cache if -e asks for it. False if that failed. Only the
  // destructor may follow.
  bool Finish();

  int64_t UnixTime() const override;
  std::optional<protocol::StatList> Stats(std::string_view section) override;
  void ResetStats() override;
  void Control(std::vector<std::string> words, std::function<void(std::string)> done) override;
  void SetVerbosity(unsigned level) override;
  void Shutdown() override;

 private:
  void JoinGroup();
  void OpenFlash();
  // Starts the compressor once it is first wanted, and passes on the settings.
  void FollowCompression();
  void StopServing();
  void AdvanceClock();
  protocol::StatList ProcessStats();
  std::string RefreshCertificates();
  CacheState cache_state();

  const Settings& settings_;
  AuthContext& auth_;
  ControlLoop control_;
  const Clock clock_;
  const Clock::Time started_at_ = clock_.Now();
  std::optional<RestartFile> restart_file_;
  store::Store store_;
  std::optional<store::FlashTier> flash_;
  controller::Controller controller_;
  protocol::Service service_;
  TraceRecorder recorder_{store_, controller_};

  // The parts that run on threads. They end before the cache is saved.
  std::optional<controller::ControllerThread> controller_thread_;
  std::optional<store::CompressorThread> compressor_;
  std::optional<GroupExecutor> group_executor_;
  std::optional<group::Group> group_;
  std::optional<Admin> admin_;
  std::optional<RbcLoop> rbc_loop_;
  std::optional<Network> network_;
  std::optional<AdminServer> admin_server_;
};

}  // namespace sherwood::server
