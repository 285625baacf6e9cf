// Invariants:
// - Each entry of waiters_ matches one in its open request's `waiting`, and one Await.
// - A request is taken or refused whatever its outcome, so a full table does not skew the sample.

#include "server/rbc/fill_tracker.h"

#include <algorithm>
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
  if (reads.misses.empty()) {
    if (reads.ends && reads.ticket == 0) ++samples_.other_requests;
    return reads.ticket;
  }
  auto found = open_.find(reads.ticket);
  if (found == open_.end()) {
    if (full) return kRefusedTicket;
    found = open_.emplace_hint(open_.end(), ++last_ticket_, OpenRequest{.started = clock_()});
  }
  auto& [ticket, request] = *found;
  for (const Miss& miss : reads.misses) {
    if (request.waiting.size() + request.fills.size() >= kMaxMissesPerRequest ||
        waiters_.size() >= kMaxWaitingMisses + kMaxMissesPerRequest) {
      break;
    }
    request.waiting.push_back(miss);
    waiters_.emplace(miss.hash, ticket);
    Await(miss.hash);
  }
  return ticket;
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
  for (auto waiter = waiters_.find(hash); waiter != waiters_.end(); waiter = waiters_.find(hash)) {
    const auto found = open_.find(waiter->second);
    waiters_.erase(waiter);
    StopAwaiting(hash);
    OpenRequest& request = found->second;
    const auto miss = std::ranges::find(request.waiting, hash, &Miss::hash);
    request.fills.push_back({miss->partition, clock_() - request.started});
    ++untaken_fills_;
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
  for (const Fills& fills : samples_.filled_requests) untaken_fills_ -= fills.size();
  if (!thinned_ && cost_ < budget() / 2) set_stride(std::max(stride() / 2, 1U));
  cost_ = 0;
  thinned_ = false;
  ++periods_since_miss_;
  return std::exchange(samples_, {});
}

}  // namespace sherwood::server
