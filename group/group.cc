#include "group/group.h"

#include <fmt/format.h>
#include <glog/logging.h>
#include <pthread.h>

#include <algorithm>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <thread>
#include <utility>

#include "group/group_member.h"
#include "group/membership/background_log.h"
#include "group/membership/etcd_registry.h"
#include "group/transport/links.h"

namespace sherwood::group {
namespace {

Membership StaticMembership(std::vector<std::string> addresses) {
  std::ranges::sort(addresses);
  Membership membership;
  for (std::string& address : addresses) membership.members.push_back({std::move(address)});
  return membership;
}

}  // namespace

// The group's event loop. Events that are ready together share one EndEvent, and so one write to
// each link. It renews the leases, so nothing on its thread may wait for slow work: not for the
// controller, the log, a name lookup or a walk over all items.
class Group::Loop {
 public:
  Loop(const GroupOptions& options, MemberHost host) : member_(options, std::move(host)) {
    if (options.etcd.empty()) {
      BeginEvent();
      SetMembership(StaticMembership(options.peers));
    } else {
      registry_.emplace(EtcdOptions{options.etcd, options.name, options.self, options.EtcdLease(),
                                    options.etcd_access},
                        log_, [this](const Membership& membership) {
                          Post([this, membership] { SetMembership(membership); });
                        });
    }
    Tick();
    thread_ = std::thread([this] {
      pthread_setname_np(pthread_self(), "group");
      io_.run();
    });
  }
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() {
    io_.stop();
    thread_.join();
  }

  template <typename Task>
  void Post(Task task) {
    boost::asio::post(io_, [this, task = std::move(task)]() mutable {
      BeginEvent();
      task();
    });
  }

  GroupMember& member() { return member_; }
  const Links& links() const { return links_; }

 private:
  void SetMembership(const Membership& membership) {
    if (!member_.ChangesView(membership)) return member_.SetMembership(membership);
    links_.CloseAll();
    member_.SetMembership(membership);
    log_.Info(fmt::format("the group is {}", fmt::join(member_.members(), ",")));
    links_.OnNewView();
  }

  Links::Context LinkContext() {
    MemberContext& context = member_.context();
    return {.options = context.options,
            .log = log_,
            .peers = context.peers,
            .now = context.now,
            .max_frame_bytes = member_.max_frame_bytes(),
            .max_outbox_bytes = context.queue_limit_bytes()};
  }

  void BeginEvent() {
    member_.BeginEvent();
    if (std::exchange(end_event_posted_, true)) return;
    boost::asio::post(io_, [this] {
      end_event_posted_ = false;
      if (member_.EndEvent()) BeginEvent();
      links_.SendOutboxes();
    });
  }

  void Tick() {
    BeginEvent();
    links_.Tick();
    member_.Tick();
    timer_.expires_after(member_.tick_period());
    timer_.async_wait([this](const boost::system::error_code& error) {
      if (!error) Tick();
    });
  }

  BackgroundLog log_;
  boost::asio::io_context io_{1};
  boost::asio::steady_timer timer_{io_};
  bool end_event_posted_ = false;
  GroupMember member_;
  Links links_{io_, member_, LinkContext(), [this] { BeginEvent(); }};
  std::optional<EtcdRegistry> registry_;
  std::thread thread_;
};

Group::Group(const GroupOptions& options, store::Store& store, store::HotKeys& hot_keys,
             protocol::LocalExecutor& executor,
             std::function<std::chrono::nanoseconds()> store_clock)
    : loop_(std::make_unique<Loop>(
          options, MemberHost{store, hot_keys, executor, BootClock::now, std::move(store_clock)})) {
}

Group::~Group() = default;

// Space-Saving reliably finds the top k keys only with several times k counters, and each rate
// needs a few samples.
store::HotKeysOptions Group::HotKeysOptionsFor(const GroupOptions& options) {
  const store::HotKeysOptions defaults;
  if (!options.enabled()) return defaults;
  const size_t keys = std::max(defaults.keys, 4 * options.hot_keys);
  return {.keys = keys,
          .samples_per_second = std::max(defaults.samples_per_second, static_cast<uint32_t>(keys))};
}

void Group::AwaitOwnership() const {
  using namespace std::chrono_literals;
  const MemberContext& context = loop_->member().context();
  const BootTime deadline = BootClock::now() + context.options.lease + 3s;
  while (context.counters.settled.value() == 0) {
    if (BootClock::now() > deadline) {
      LOG(WARNING) << "serving before the group has settled; until it does, some keys will miss";
      return;
    }
    std::this_thread::sleep_for(5ms);
  }
}

GroupReport Group::Report() const {
  const MemberContext& context = loop_->member().context();
  GroupReport report{.counters = context.counters,
                     .members = {context.options.self},
                     .peers = loop_->links().Describe(),
                     .hot_set = context.routing.HotSet(),
                     .replica_reads = context.routing.replica_reads()};
  for (const PeerReport& peer : report.peers) report.members.push_back(peer.address);
  std::ranges::sort(report.members);
  return report;
}

std::unique_ptr<protocol::RouterHandle> Group::NewHandle(store::Accessor& accessor) {
  return loop_->member().context().routing.NewHandle(accessor);
}

void Group::Send(std::vector<protocol::PendingRequest> requests) {
  loop_->Post([this, requests = std::move(requests)]() mutable {
    for (protocol::PendingRequest& pending : requests) loop_->member().Submit(std::move(pending));
  });
}

void Group::Flush(protocol::FlushRequest request, std::function<void(std::string)> done) {
  loop_->Post([this, request = std::move(request), done = std::move(done)] {
    loop_->member().Flush(request, done);
  });
}

}  // namespace sherwood::group
