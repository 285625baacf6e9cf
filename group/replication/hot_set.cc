#include "group/replication/hot_set.h"

#include <algorithm>
#include <utility>

namespace sherwood::group {
namespace {

constexpr auto kEpoch = std::chrono::seconds(1);
// Links often change together, and this lets one renewal serve them all.
constexpr auto kRenewalDelay = std::chrono::milliseconds(100);

// Replicas take at most 1/16 of a server's memory, if all servers have the same limit.
constexpr Bytes kMemoryPerReplicatedByte = 16;
// An owner may send all its values at once, and a link's queue must hold them.
constexpr Bytes kMaxReplicatedBytesPerOwner = 32 * kMiB;
constexpr Bytes kReplicaOverheadBytes = 64;

}  // namespace

void HotSet::OnReport(MemberId from, message::Report report) {
  chooser_.SetReport(from, std::move(report.rates), context_.now);
  for (const KeyStamp& at : report.invalid_replicas) owned_keys_.OnInvalidReplica(at);
}

void HotSet::Renew() {
  owned_keys_.SetHotKeys({});
  next_attempt_ = context_.now + kRenewalDelay;
}

void HotSet::WhileCold(std::function<bool()> action) {
  actions_.push_back(std::move(action));
  Renew();
}

void HotSet::RunActionsIfCold() {
  if (actions_.empty() || !owned_keys_.empty()) return;
  for (std::function<bool()>& action : std::exchange(actions_, {})) {
    if (!action()) actions_.push_back(std::move(action));
  }
}

void HotSet::Tick() {
  if (context_.now >= next_report_) {
    next_report_ = context_.now + kEpoch;
    Report();
  }
  if (context_.now >= next_choice_) {
    next_choice_ = context_.now + kEpoch;
    Choose();
    next_attempt_ = context_.now;
  }
  if (context_.now < next_attempt_ || !actions_.empty()) return;
  const bool done =
      FlushIsNear() ? owned_keys_.SetHotKeys({}) : owned_keys_.SetHotKeys(chooser_.chosen());
  next_attempt_ = done ? BootTime::max() : context_.now + kRenewalDelay;
}

void HotSet::Report() {
  std::vector<message::Report> reports(context_.peers.group_size());
  const double now = std::chrono::duration<double>(context_.store_time).count();
  for (store::KeyRate& rate : context_.host.hot_keys.Top(2 * context_.options.hot_keys, now)) {
    if (rate.samples < HotSetChooser::kMinSamples) continue;
    reports[context_.routing.OwnerOf(rate.key)].rates.push_back(std::move(rate));
  }
  for (KeyStamp& at : replicas_.InvalidReplicas()) {
    reports[context_.routing.OwnerOf(at.key)].invalid_replicas.push_back(std::move(at));
  }
  for (const Peer& peer : context_.peers) context_.peers.Send(peer.id, std::move(reports[peer.id]));
  OnReport(context_.peers.self(), std::move(reports[context_.peers.self()]));
}

void HotSet::Choose() {
  const size_t group_size = context_.peers.group_size();
  const Bytes share =
      context_.local_store.store().limit_bytes() / kMemoryPerReplicatedByte / group_size;
  const auto replica_bytes = [this](std::string_view key) -> std::optional<Bytes> {
    const size_t value_bytes = context_.local_store.KeepWarm(key).value_or(0);
    if (value_bytes > LocalStore::kMaxReplicaBytes) return std::nullopt;
    return key.size() + value_bytes + kReplicaOverheadBytes;
  };
  chooser_.Choose({group_size, std::min(share, kMaxReplicatedBytesPerOwner)}, replica_bytes,
                  context_.now);
  context_.counters.epochs.Add();
}

// No replica may outlive a delayed flush, which is due by the store's clock. Leaving the hot set
// can take two leases, and starts up to an epoch late.
bool HotSet::FlushIsNear() const {
  const std::optional<Seconds> flush = context_.local_store.store().pending_flush();
  return flush && std::chrono::seconds(*flush) - context_.store_time <
                      2 * context_.options.lease + 2 * kEpoch;
}

}  // namespace sherwood::group
