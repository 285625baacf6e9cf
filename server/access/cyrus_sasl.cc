#include "server/access/cyrus_sasl.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <sasl/sasl.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <mutex>

#include "base/user_error.h"

namespace sherwood::server {
namespace {

constexpr const char* kService = "memcached";

class CyrusExchange final : public protocol::SaslExchange {
 public:
  CyrusExchange() { gethostname(host_name_.data(), host_name_.size() - 1); }

  Reply Start(std::string_view mechanism, std::string_view data) override {
    // A fresh state for each attempt, so that nothing of an earlier one counts.
    if (!Open()) return {};
    const char* challenge = nullptr;
    unsigned length = 0;
    const std::string terminated(data);
    const int result = sasl_server_start(state_.get(), std::string(mechanism).c_str(),
                                         data.empty() ? nullptr : terminated.c_str(),
                                         static_cast<unsigned>(data.size()), &challenge, &length);
    return ToReply(result, challenge, length);
  }

  Reply Step(std::string_view data) override {
    if (!expects_step_) return {};
    const char* challenge = nullptr;
    unsigned length = 0;
    const int result = sasl_server_step(state_.get(), std::string(data).c_str(),
                                        static_cast<unsigned>(data.size()), &challenge, &length);
    return ToReply(result, challenge, length);
  }

  std::string Mechanisms() override {
    const char* names = nullptr;
    if (!state_ && !Open()) return {};
    const int result = sasl_listmech(state_.get(), nullptr, "", " ", "", &names, nullptr, nullptr);
    return result == SASL_OK ? names : "";
  }

 private:
  struct Dispose {
    void operator()(sasl_conn_t* state) const { sasl_dispose(&state); }
  };

  bool Open() {
    expects_step_ = false;
    sasl_conn_t* state = nullptr;
    sasl_server_new(kService, host_name_.data(), nullptr, nullptr, nullptr, nullptr, 0, &state);
    state_.reset(state);
    // Debian installs ANONYMOUS by default, and with it anyone could log in.
    const sasl_security_properties_t properties{.security_flags = SASL_SEC_NOANONYMOUS};
    return state_ && sasl_setprop(state, SASL_SEC_PROPS, &properties) == SASL_OK;
  }

  Reply ToReply(int result, const char* challenge, unsigned length) {
    expects_step_ = result == SASL_CONTINUE;
    if (result != SASL_OK && !expects_step_) return {};
    return {.outcome = expects_step_ ? Outcome::kContinue : Outcome::kAccepted,
            .challenge = length > 0 ? std::string(challenge, length) : std::string()};
  }

  // The users' realm, as in memcached. Without it the library would ask DNS, on a worker.
  std::array<char, HOST_NAME_MAX + 1> host_name_{};
  std::unique_ptr<sasl_conn_t, Dispose> state_;
  bool expects_step_ = false;
};

// The places where memcached looks. It takes memcached.conf there as a file or as a directory.
std::string FindConfigDirectory() {
  if (const char* chosen = std::getenv("SASL_CONF_PATH")) return chosen;
  for (const char* directory :
       {"/etc/sasl/memcached.conf", "/etc/sasl", "/etc/sasl2/memcached.conf", "/etc/sasl2"}) {
    if (access(fmt::format("{}/memcached.conf", directory).c_str(), F_OK) == 0) return directory;
  }
  return {};
}

int GetConfigDirectory(void* context, char** path) {
  *path = static_cast<std::string*>(context)->data();
  return SASL_OK;
}

// memcached reads the file for each login too. It looks for "user@HOSTNAME" unless the client names
// a realm, and here the bare name counts as well.
int CheckPassword(sasl_conn_t* state, void* context, const char* user, const char* password,
                  unsigned length, propctx* /*properties*/) {
  auto& passwords = *static_cast<PasswordFile*>(context);
  passwords.Follow();
  const bool as_sent = passwords.Accepts(user, {password, length});
  const void* host = nullptr;
  const bool in_realm =
      std::string_view(user).find('@') == std::string_view::npos &&
      sasl_getprop(state, SASL_SERVERFQDN, &host) == SASL_OK && host != nullptr &&
      passwords.Accepts(fmt::format("{}@{}", user, static_cast<const char*>(host)),
                        {password, length});
  return as_sent || in_realm ? SASL_OK : SASL_NOAUTHZ;
}

int Log(void* /*context*/, int level, const char* message) {
  // A message may quote what a client sent. Replace control characters to prevent log injection.
  std::string line(message);
  for (char& each : line) {
    if (static_cast<unsigned char>(each) < ' ') each = '?';
  }
  if (level == SASL_LOG_ERR) {
    LOG(WARNING) << "SASL: " << line;
  } else if (level != SASL_LOG_PASS) {  // that level shows passwords
    VLOG(level <= SASL_LOG_WARN ? 1 : 2) << "SASL: " << line;
  }
  return SASL_OK;
}

// Without these the library takes no locks at all.
void InstallLocks() {
  sasl_set_mutex([]() -> void* { return new std::mutex; },
                 [](void* mutex) { return static_cast<std::mutex*>(mutex)->lock(), SASL_OK; },
                 [](void* mutex) { return static_cast<std::mutex*>(mutex)->unlock(), SASL_OK; },
                 [](void* mutex) { delete static_cast<std::mutex*>(mutex); });
}

template <typename Function>
sasl_callback_t Callback(unsigned id, Function* function, void* context) {
  // The library stores every callback as one type. Casting through void() avoids the warning.
  return {id, reinterpret_cast<int (*)()>(reinterpret_cast<void (*)()>(function)), context};
}

}  // namespace

CyrusSasl::CyrusSasl(PasswordFile* passwords) : config_directory_(FindConfigDirectory()) {
  callbacks_.push_back(Callback(SASL_CB_LOG, Log, nullptr));
  if (!config_directory_.empty()) {
    callbacks_.push_back(Callback(SASL_CB_GETCONFPATH, GetConfigDirectory, &config_directory_));
  }
  if (passwords != nullptr) {
    callbacks_.push_back(Callback(SASL_CB_SERVER_USERDB_CHECKPASS, CheckPassword, passwords));
  }
  callbacks_.push_back({SASL_CB_LIST_END, nullptr, nullptr});

  InstallLocks();
  if (const int result = sasl_server_init(callbacks_.data(), kService); result != SASL_OK) {
    throw UserError(fmt::format("-S: cannot start SASL: {}; check its memcached.conf",
                                sasl_errstring(result, nullptr, nullptr)));
  }
  LOG_IF(WARNING, CyrusExchange().Mechanisms().empty())
      << "-S: SASL offers no mechanism, so nobody can log in; install its modules "
         "(libsasl2-modules) and check mech_list";
}

CyrusSasl::~CyrusSasl() { sasl_server_done(); }

std::unique_ptr<protocol::SaslExchange> CyrusSasl::NewExchange() {
  return std::make_unique<CyrusExchange>();
}

}  // namespace sherwood::server
