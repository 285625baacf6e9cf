#include "group/membership/etcd_registry.h"

#include <glog/logging.h>
#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "base/user_error.h"
#include "group/membership/etcd_connection.h"
#include "group/membership/etcd_registration.h"

namespace sherwood::group {

class EtcdRegistry::Loop {
 public:
  Loop(EtcdOptions options, std::function<void(const Membership&)> on_membership)
      : on_membership_(std::move(on_membership)),
        registration_(options, [](const std::string& text) { LOG(WARNING) << "etcd: " << text; }) {
    if (options.endpoints.empty()) throw UserError("--group-etcd names no address; give HOST:PORT");
    for (std::string& address : options.endpoints) endpoints_.emplace_back(std::move(address));
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Endpoint {
    explicit Endpoint(std::string text) : address(std::move(text)), connection(address) {}

    const std::string address;
    EtcdConnection connection;
    std::string logged_failure;
  };

  // etcd's minimum lease is 2 s by default, which leaves time for one endpoint to time out.
  static constexpr std::chrono::milliseconds kRenewalPeriod{200};
  static constexpr std::chrono::seconds kRequestTimeout{1};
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
      std::optional<Membership> membership = registration_.Renew([&](const EtcdRequest& request) {
        return endpoint.connection.Post(request, Clock::now() + kRequestTimeout, stop);
      });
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
    LOG(WARNING) << "etcd at " << answered.address << " answers";
    for (Endpoint& endpoint : endpoints_) endpoint.logged_failure.clear();
  }

  void OnFailure(Endpoint& endpoint, const std::string& cause) {
    current_ = (current_ + 1) % endpoints_.size();
    if (endpoint.logged_failure == cause) return;
    endpoint.logged_failure = cause;
    LOG(WARNING) << "etcd at " << endpoint.address << ": " << cause
                 << "; this server keeps trying, and serves only while its lease holds. Check "
                    "--group-etcd, and that etcd is up and asks for no TLS or login";
  }

  void Leave() {
    const std::optional<EtcdRequest> request = registration_.LeaveRequest();
    if (!request) return;
    Endpoint& endpoint = endpoints_[current_];
    try {
      endpoint.connection.Post(*request, Clock::now() + kLeaveTimeout, {});
    } catch (const std::runtime_error& error) {
      LOG(WARNING) << "etcd at " << endpoint.address << ": " << error.what()
                   << "; this server stays registered until its lease runs out";
    }
  }

  const std::function<void(const Membership&)> on_membership_;
  EtcdRegistration registration_;
  std::deque<Endpoint> endpoints_;
  size_t current_ = 0;
  std::jthread thread_;  // last, so that it ends first
};

EtcdRegistry::EtcdRegistry(EtcdOptions options,
                           std::function<void(const Membership&)> on_membership)
    : loop_(std::make_unique<Loop>(std::move(options), std::move(on_membership))) {}

EtcdRegistry::~EtcdRegistry() = default;

}  // namespace sherwood::group
