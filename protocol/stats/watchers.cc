#include "protocol/stats/watchers.h"

#include <fmt/format.h>

#include <chrono>
#include <string>
#include <utility>

#include "protocol/wire/expiry.h"
#include "protocol/wire/key_encoding.h"

namespace sherwood::protocol {

class Watchers::Subscription : public Job {
 public:
  Subscription(Watchers& watchers, Topics topics, std::function<void()> waker)
      : watchers_(watchers), topics_(topics), waker_(std::move(waker)) {}
  ~Subscription() override { watchers_.Unsubscribe(this); }

  std::optional<NextStep> Continue(OutputBuffer& output) override {
    if (output.full()) return NextStep::kFlush;
    const std::scoped_lock lock(watchers_.mutex_);
    output.Append(backlog_);
    backlog_.clear();
    return NextStep::kRead;
  }

  Topics topics() const { return topics_; }

  // False if the line was lost.
  bool Offer(std::string_view line) {
    if (backlog_.size() + line.size() > kBacklogBytes) {
      ++skipped_;
      return false;
    }
    if (backlog_.empty()) waker_();
    if (skipped_ != 0) backlog_ += fmt::format("skipped={}\n", std::exchange(skipped_, 0));
    backlog_ += line;
    return true;
  }

 private:
  Watchers& watchers_;
  const Topics topics_;
  const std::function<void()> waker_;
  std::string backlog_;
  uint64_t skipped_ = 0;
};

Watchers::~Watchers() { store_.SetEvictionListener(nullptr); }

void Watchers::Publish(Topics topic, std::string_view event) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  const int64_t micros = std::chrono::duration_cast<std::chrono::microseconds>(now).count();
  const std::scoped_lock lock(mutex_);
  const std::string line = fmt::format("ts={}.{:06} gid={} {}\n", micros / 1'000'000,
                                       micros % 1'000'000, ++counts_.published, event);
  for (Subscription* subscription : subscriptions_) {
    if ((subscription->topics() & topic) == 0) continue;
    ++(subscription->Offer(line) ? counts_.sent : counts_.skipped);
  }
}

std::unique_ptr<Job> Watchers::Subscribe(Topics topics, std::function<void()> waker) {
  if ((topics & kEvictions) != 0) store_.SetEvictionListener(this);
  const std::scoped_lock lock(mutex_);
  if (subscriptions_.size() == kMaxWatchers) return nullptr;
  auto subscription = std::make_unique<Subscription>(*this, topics, std::move(waker));
  subscriptions_.push_back(subscription.get());
  wanted_ |= topics;
  return subscription;
}

void Watchers::Unsubscribe(const Subscription* subscription) {
  const std::scoped_lock lock(mutex_);
  std::erase(subscriptions_, subscription);
  Topics wanted = 0;
  for (const Subscription* other : subscriptions_) wanted |= other->topics();
  wanted_ = wanted;
}

Watchers::Counts Watchers::counts() const {
  const std::scoped_lock lock(mutex_);
  Counts counts = counts_;
  counts.watchers = subscriptions_.size();
  return counts;
}

void Watchers::OnEviction(const store::ItemView& item) {
  if (!Want(kEvictions)) return;
  const Seconds now = store_.now();
  Publish(kEvictions, fmt::format("type=eviction key={} fetch={} ttl={} la={} clsid={} size={}",
                                  PercentEncode(item.key()), item.fetched() ? "yes" : "no",
                                  SecondsLeft(item.expiry(), now), store_.IdleSeconds(item),
                                  item.size_class(), item.value_bytes()));
}

}  // namespace sherwood::protocol
