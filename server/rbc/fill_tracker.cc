// Invariants:
// - Each entry of waiters_ matches one in its open request's `waiting`, and one Await.
// - Each entry of polled_keys_ matches one Await, and no request waits for its key.
// - A request is taken or refused whatever its outcome, so a full table does not skew the sample.

#include "server/rbc/fill_tracker.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace sherwood::server {
namespace {

// Costs are in units of one lookup. kCostPerPeriod is about a millisecond's work.
constexpr size_t kCostOfRequest = 8;
constexpr size_t kCostOfMiss = 8;
constexpr size_t kCostPerPeriod = 40'000;
// The budget while every read hits. The sample then only has to detect the first misses.
constexpr size_t kCostPerPeriodOfHits = 4000;
constexpr uint32_t kMaxStride = 1 << 20;

// The ticket of a request that found the table full, so that its later reads are ignored too.
constexpr protocol::FillListener::Ticket kRefusedTicket = UINT64_MAX;

}  // namespace

protocol::FillListener::Ticket FillTracker::OnReads(const Reads& reads) {
  const MutexLock lock(mutex_);
  Charge(reads);
  const bool full = waiters_.size() >= kMaxWaitingMisses || untaken_fills_ >= kMaxUntakenFills;
  if (reads.ticket == kRefusedTicket || (reads.ticket == 0 && full)) return kRefusedTicket;
  const Instant now = reads.misses.empty() ? Instant() : clock_();
  Ticket ticket = reads.ticket;
  for (const Miss& miss : reads.misses) {
    if (DetectPolling(miss.hash, ticket, now)) continue;
    auto found = open_.find(ticket);
    if (found == open_.end()) {
      if (full) return kRefusedTicket;
      ticket = ++last_ticket_;
      found = open_.emplace_hint(open_.end(), ticket, OpenRequest{.started = now});
    }
    OpenRequest& request = found->second;
    if (request.waiting.size() + request.fills.size() >= kMaxMissesPerRequest ||
        waiters_.size() >= kMaxWaitingMisses + kMaxMissesPerRequest) {
      break;
    }
    request.waiting.push_back(miss);
    waiters_.emplace(miss.hash, ticket);
    Await(miss.hash);
  }
  if (reads.ends && ticket == 0) ++samples_.other_requests;
  return ticket;
}

bool FillTracker::DetectPolling(uint64_t hash, Ticket ticket, Instant now) {
  if (const auto known = polled_keys_.find(hash); known != polled_keys_.end()) {
    known->second = now;
  } else {
    uint64_t& unfilled_key = unfilled_keys_[hash % unfilled_keys_.size()];
    const bool was_unfilled = unfilled_key == hash;
    if (!was_unfilled && !HasEarlyAndRepeatedMisses(hash, ticket, now)) return false;
    if (!was_unfilled) ++samples_.unfilled_misses;
    EndWaits(hash, std::nullopt);
    // If there is no room, unfilled_keys_ remembers the key, though it does not see its store.
    const bool has_room = polled_keys_.size() < kMaxPolledKeys;
    unfilled_key = has_room ? 0 : hash;
    if (has_room) {
      polled_keys_.emplace(hash, now);
      Await(hash);
    }
  }
  ++samples_.polled_misses;
  return true;
}

// Whether two other requests wait for the key, one of them for over kPollingSpan.
bool FillTracker::HasEarlyAndRepeatedMisses(uint64_t hash, Ticket ticket, Instant now) const {
  Ticket oldest = kRefusedTicket;
  Ticket newest = 0;
  for (auto [waiter, end] = waiters_.equal_range(hash); waiter != end; ++waiter) {
    if (waiter->second == ticket) continue;
    oldest = std::min(oldest, waiter->second);
    newest = std::max(newest, waiter->second);
  }
  return oldest < newest && now - open_.at(oldest).started > kPollingSpan;
}

size_t FillTracker::budget() const {
  return periods_since_miss_ <= 1 ? kCostPerPeriod : kCostPerPeriodOfHits;
}

// Doubles the sampling stride each time that the budget is used up, so that a burst costs only a
// few periods' budgets.
void FillTracker::Charge(const Reads& reads) {
  cost_ += reads.keys + kCostOfMiss * reads.misses.size() + (reads.ends ? kCostOfRequest : 0);
  if (!reads.misses.empty()) periods_since_miss_ = 0;
  if (cost_ < budget()) return;
  cost_ = 0;
  thinned_ = true;
  set_stride(std::min(2 * stride(), kMaxStride));
}

// One store fills every request that waits for the key, as clients often share one fetch.
void FillTracker::OnStore(uint64_t hash) {
  const MutexLock lock(mutex_);
  if (polled_keys_.erase(hash) > 0) StopAwaiting(hash);
  EndWaits(hash, clock_());
}

void FillTracker::EndWaits(uint64_t hash, std::optional<Instant> filled_at) {
  for (auto waiter = waiters_.find(hash); waiter != waiters_.end(); waiter = waiters_.find(hash)) {
    const auto found = open_.find(waiter->second);
    waiters_.erase(waiter);
    StopAwaiting(hash);
    OpenRequest& request = found->second;
    const auto miss = std::ranges::find(request.waiting, hash, &Miss::hash);
    if (filled_at) {
      request.fills.push_back({miss->partition, *filled_at - request.started});
      ++untaken_fills_;
    } else {
      ++samples_.polled_misses;
    }
    request.waiting.erase(miss);
    if (request.waiting.empty()) Close(found);
  }
}

void FillTracker::Close(OpenRequests::iterator request) {
  for (const Miss& miss : request->second.waiting) {
    const auto [first, last] = waiters_.equal_range(miss.hash);
    waiters_.erase(std::find_if(
        first, last, [&](const auto& waiter) { return waiter.second == request->first; }));
    StopAwaiting(miss.hash);
    unfilled_keys_[miss.hash % unfilled_keys_.size()] = miss.hash;
    ++samples_.unfilled_misses;
  }
  if (request->second.fills.empty()) {
    ++samples_.other_requests;
  } else {
    samples_.filled_requests.push_back(std::move(request->second.fills));
  }
  open_.erase(request);
}

FillTracker::Samples FillTracker::Take() {
  const MutexLock lock(mutex_);
  const Instant now = clock_();
  while (!open_.empty() && now - open_.begin()->second.started > kFillTimeout) Close(open_.begin());
  for (auto key = polled_keys_.begin(); key != polled_keys_.end();) {
    const bool is_stale = now - key->second > kPolledKeyLifetime;
    if (is_stale) StopAwaiting(key->first);
    key = is_stale ? polled_keys_.erase(key) : std::next(key);
  }
  for (const Fills& fills : samples_.filled_requests) untaken_fills_ -= fills.size();
  if (!thinned_ && cost_ < budget() / 2) set_stride(std::max(stride() / 2, 1U));
  cost_ = 0;
  thinned_ = false;
  ++periods_since_miss_;
  return std::exchange(samples_, {});
}

}  // namespace sherwood::server
