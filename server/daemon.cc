#include "server/daemon.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <sys/random.h>
#include <sys/resource.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <filesystem>

#include "base/formatting.h"
#include "server/process/limits.h"
#include "server/process/start_failure.h"
#include "server/process/supervisor.h"

namespace sherwood::server {
namespace {

store::StoreOptions StoreOptionsFor(const Settings& settings, Seconds now) {
  uint64_t seed = 0;
  if (getentropy(&seed, sizeof seed) != 0) {
    throw StartFailure(EX_OSERR, "cannot draw a random hash seed: " + ErrnoText());
  }
  store::StoreOptions options = StoreOptionsOf(settings, seed);
  options.now = now;
  return options;
}

std::string DescribeSeconds(const timeval& time) {
  return fmt::format("{}.{:06}", time.tv_sec, time.tv_usec);
}

void Announce(const Settings& settings, const std::vector<Listener>& listeners) {
  if (const char* path = std::getenv("MEMCACHED_PORT_FILENAME")) WritePortFile(listeners, path);
  std::string places;
  for (const Listener& listener : listeners) places += " " + listener.Describe();
  LOG(INFO) << "Sherwood " SHERWOOD_VERSION " with " << DescribeBytes(settings.memory_bytes)
            << " listens on" << (places.empty() ? " no cache port" : places);
}

}  // namespace

Daemon::Daemon(const Invocation& invocation, const Settings& settings, AuthContext& auth)
    : settings_(settings),
      auth_(auth),
      store_(StoreOptionsFor(settings, Clock::ToSeconds(started_at_))),
      controller_(store_, settings.controller, std::chrono::steady_clock::now(),
                  [](const std::string& line) { LOG(INFO) << line; }),
      service_(store_, *this, auth.WithAuthenticator(settings.protocol),
               group::Group::HotKeysOptionsFor(settings.group)) {
  if (!settings.memory_file.empty()) {
    restart_file_.emplace(settings.memory_file, Supervisor::ExtendTimeout);
  }
  if (settings.flash.enabled()) OpenFlash();
  // These come first, so that a server joins its group only once it can serve.
  std::vector<Listener> listeners = OpenListeners(settings);
  if (settings.lock_memory) LockMemory();
  if (settings.large_pages || settings.lock_memory) store_.Prefault();
  if (settings.group.enabled()) JoinGroup();
  admin_.emplace(invocation, settings, store_, controller_, group_ ? &*group_ : nullptr);
  service_.set_fill_listener(admin_->rbc().fill_listener());
  if (!settings.admin.empty() || settings.rbc.infer || !settings.rbc.fleet.host.empty()) {
    rbc_loop_.emplace(control_.io(), admin_->rbc(),
                      [this] { return admin_->settings()->rbc.fleet; });
  }
  network_.emplace(settings, std::move(listeners), clock_, store_, service_, auth.tls());
  try {
    if (!settings.admin.empty()) admin_server_.emplace(control_.io(), *admin_, service_);
  } catch (const UserError& error) {
    throw StartFailure(EX_OSERR, error.what());
  }
  Announce(settings, network_->listeners());

  // Last, so that a start that fails leaves the saved cache for the next one.
  if (restart_file_) control_.RunDuring([this] { restart_file_->Consume(cache_state()); });
  recorder_.Configure(settings.recording);
  controller_thread_.emplace(controller_);
  if (flash_) flash_->Start();
  FollowCompression();
  if (group_) control_.RunDuring([this] { group_->AwaitOwnership(); });
  network_->Start();
  if (admin_server_) admin_server_->SetReady();
}

void Daemon::JoinGroup() try {
  group_.emplace(settings_.group, store_, service_.hot_keys(),
                 group_executor_.emplace(service_, controller_), [this] { return clock_.Now(); });
  service_.set_cluster_router(&*group_);
} catch (const UserError& error) {
  throw StartFailure(EX_OSERR, error.what());
}

void Daemon::OpenFlash() try {
  store::FlashOptions options = settings_.flash;
  std::error_code error;
  options.keeps_layout = restart_file_ && std::filesystem::exists(settings_.memory_file, error);
  flash_.emplace(store_, options, [](const std::string& line) { LOG(WARNING) << line; });
  service_.set_flash(&*flash_);
  LOG(INFO) << "using " << flash_->Describe();
} catch (const UserError& error) {
  throw StartFailure(EX_CANTCREAT, error.what());
}

// Dictionaries from a warm restart need it too, if only to expand their items.
void Daemon::FollowCompression() {
  const std::shared_ptr<const Settings> settings = admin_->settings();
  const auto is_compressed = [](const auto& spec) { return spec.compress.value_or(false); };
  if (compressor_) {
    compressor_->Configure(settings->compression);
  } else if (settings->compression.is_on || store_.dictionary_bytes() > 0 ||
             std::ranges::any_of(settings->controller.partitions, is_compressed)) {
    compressor_.emplace(store_, settings->compression);
  }
}

Daemon::~Daemon() { StopServing(); }

void Daemon::Run(const std::function<void()>& on_reload) {
  const auto reload = [&] {
    on_reload();
    admin_->Reload(/*credentials_reloaded=*/auth_.Reload());
  };
  const auto tick = [this] {
    AdvanceClock();  // so that items expire while no requests arrive
    recorder_.Configure(admin_->settings()->recording);
    FollowCompression();
    if (admin_server_) admin_server_->Tick();
  };
  control_.Run({.tick = tick, .hang_up = reload});
}

bool Daemon::Finish() {
  StopServing();
  return !restart_file_ || restart_file_->Save(cache_state());
}

void Daemon::StopServing() {
  if (network_) network_->Stop();
  admin_server_.reset();
  network_.reset();
  rbc_loop_.reset();
  admin_.reset();
  group_.reset();
  compressor_.reset();
  if (flash_) flash_->Stop();
  controller_thread_.reset();
}

void Daemon::AdvanceClock() { store_.AdvanceClock(Clock::ToSeconds(clock_.Now())); }

CacheState Daemon::cache_state() {
  AdvanceClock();
  return {.store = store_,
          .controller = controller_,
          .date = UnixTime(),
          .max_item_bytes = settings_.protocol.max_item_bytes,
          .flash = flash_ ? &*flash_ : nullptr};
}

int64_t Daemon::UnixTime() const { return clock_.DateAt(store_.now()); }

std::optional<protocol::StatList> Daemon::Stats(std::string_view section) {
  if (section.empty()) return ProcessStats();
  if (section == "conns") return network_->DescribeConnections();
  if (auto stats = admin_->group_stats(service_.hot_keys()).Stats(section)) return stats;
  return admin_->Stats(section);
}

protocol::StatList Daemon::ProcessStats() {
  AdvanceClock();
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  protocol::StatList stats = {
      {"pid", std::to_string(getpid())},
      {"uptime", std::to_string(store_.now() - Clock::ToSeconds(started_at_))},
      {"time", std::to_string(UnixTime())},
      {"sherwood_version", SHERWOOD_VERSION},
      {"pointer_size", std::to_string(sizeof(void*) * CHAR_BIT)},
      {"rusage_user", DescribeSeconds(usage.ru_utime)},
      {"rusage_system", DescribeSeconds(usage.ru_stime)}};
  network_->AppendStats(stats);
  if (const TlsContext* tls = auth_.tls()) tls->AppendStats(stats);
  return stats;
}

void Daemon::ResetStats() { network_->ResetStats(); }

void Daemon::Control(std::vector<std::string> words, std::function<void(std::string)> done) {
  if (!words.empty() && words.front() == "refresh_certs") {
    control_.Post([this, done = std::move(done)] { done(RefreshCertificates()); });
  } else {
    admin_->Control(std::move(words), std::move(done));
  }
}

std::string Daemon::RefreshCertificates() {
  TlsContext* const tls = auth_.tls();
  if (tls == nullptr) return "CLIENT_ERROR TLS is off; start with -Z";
  try {
    tls->Refresh();
    return "OK";
  } catch (const UserError& error) {
    return fmt::format("SERVER_ERROR {}", error.what());
  }
}

void Daemon::SetVerbosity(unsigned level) { admin_->SetVerbosity(level); }

void Daemon::Shutdown() {
  LOG(INFO) << "stopping on a client's shutdown command";
  control_.Stop();
}

}  // namespace sherwood::server
