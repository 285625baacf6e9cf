#include "group/membership/etcd_registry.h"

#include <fmt/format.h>
#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "base/user_error.h"
#include "group/membership/etcd_connection.h"
#include "group/membership/etcd_login.h"
#include "group/membership/etcd_registration.h"

namespace sherwood::group {

class EtcdRegistry::Loop {
 public:
  Loop(EtcdOptions options, BackgroundLog& log,
       std::function<void(const Membership&)> on_membership)
      : log_(log),
        on_membership_(std::move(on_membership)),
        login_(options.access.user, options.access.password),
        registration_(options, [&log](const std::string& text) { log.Warning("etcd: " + text); }) {
    if (options.endpoints.empty()) throw UserError("--group-etcd names no address; give HOST:PORT");
    for (std::string& address : options.endpoints) {
      endpoints_.emplace_back(std::move(address), options.access.tls);
    }
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Endpoint {
    Endpoint(std::string text, std::shared_ptr<EtcdTls> tls)
        : address(std::move(text)), connection(address, std::move(tls)) {}

    const std::string address;
    EtcdConnection connection;
    std::string logged_failure;
  };

  static constexpr std::chrono::milliseconds kRenewalPeriod{200};
  static constexpr std::chrono::seconds kLeaveTimeout{1};

  void Run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "etcd");
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any stopped;
    while (!stop.stop_requested()) {
      const Clock::time_point next = Clock::now() + kRenewalPeriod;
      if (const std::optional<Membership> membership = Renew(stop)) on_membership_(*membership);
      stopped.wait_until(lock, stop, next, [] { return false; });
    }
    Leave();
  }

  std::optional<Membership> Renew(const std::stop_token& stop) {
    Endpoint& endpoint = endpoints_[current_];
    try {
      const auto post = [&](const EtcdRequest& request) {
        return endpoint.connection.Post(request, Clock::now() + request.timeout, stop);
      };
      std::optional<Membership> membership = registration_.Renew(
          [&](const EtcdRequest& request) { return login_.Send(request, post, BootClock::now()); });
      OnSuccess(endpoint);
      return membership;
    } catch (const std::runtime_error& error) {  // Asio throws too, if descriptors run out.
      if (!stop.stop_requested()) OnFailure(endpoint, error.what());
      return std::nullopt;
    }
  }

  void OnSuccess(const Endpoint& answered) {
    const auto has_failed = [](const Endpoint& one) { return !one.logged_failure.empty(); };
    if (std::ranges::none_of(endpoints_, has_failed)) return;
    log_.Warning(fmt::format("etcd at {} answers", answered.address));
    for (Endpoint& endpoint : endpoints_) endpoint.logged_failure.clear();
  }

  void OnFailure(Endpoint& endpoint, const std::string& cause) {
    current_ = (current_ + 1) % endpoints_.size();
    if (endpoint.logged_failure == cause) return;
    endpoint.logged_failure = cause;
    log_.Warning(fmt::format(
        "etcd at {}: {}; this server keeps trying, and serves only while its lease holds. Check "
        "that etcd is up, and the --group-etcd flags for its address, TLS and login",
        endpoint.address, cause));
  }

  void Leave() {
    const std::optional<EtcdRequest> request = registration_.LeaveRequest();
    if (!request) return;
    const Clock::time_point deadline = Clock::now() + kLeaveTimeout;
    for (size_t i = 0; i < endpoints_.size() && Clock::now() < deadline; ++i) {
      Endpoint& endpoint = endpoints_[(current_ + i) % endpoints_.size()];
      const auto post = [&](const EtcdRequest& each) {
        return endpoint.connection.Post(each, deadline, {});
      };
      try {
        login_.Send(*request, post, BootClock::now());
        return;
      } catch (const std::runtime_error& error) {
        log_.Warning(fmt::format("etcd at {}: {}", endpoint.address, error.what()));
      }
    }
    log_.Warning("this server stays registered in etcd until its lease runs out");
  }

  BackgroundLog& log_;
  const std::function<void(const Membership&)> on_membership_;
  EtcdLogin login_;
  EtcdRegistration registration_;
  std::deque<Endpoint> endpoints_;
  size_t current_ = 0;
  std::jthread thread_;  // last, so that it ends first
};

EtcdRegistry::EtcdRegistry(EtcdOptions options, BackgroundLog& log,
                           std::function<void(const Membership&)> on_membership)
    : loop_(std::make_unique<Loop>(std::move(options), log, std::move(on_membership))) {}

EtcdRegistry::~EtcdRegistry() = default;

}  // namespace sherwood::group
