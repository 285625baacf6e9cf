// A client that reads nothing must not make us hold many large replies. So each request carries the
// largest value size that it may return. A request that finds a larger value is not run, and is
// sent again once the replies before it have been written or the budget has room.

#include "protocol/forwarding/forward_batch.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "protocol/forwarding/forwarded_commands.h"

namespace sherwood::protocol {
namespace {

constexpr size_t kMaxForwardedRequests = 256;
// Bounds a batch's commands, and separately the values in flight back to it.
constexpr size_t kForwardBatchBytes = kMiB;
constexpr std::string_view kEndOfValues = "END\r\n";

}  // namespace

ForwardBatch::ForwardBatch(SessionState& state) : state_(state) {
  shared_->wake = state.connection.Waker();
}

ForwardBatch::OrderingConstraint ForwardBatch::ConstraintFor(const Command& command) const {
  OrderingConstraint constraint;
  for (const Entry& entry : shared_->entries) {
    if (entry.hash != command.request.key.hash) continue;
    const bool both_read =
        entry.request.access == AccessType::kRead && AccessTypeOf(command) == AccessType::kRead;
    if (!both_read && (entry.shows_value || entry.path == RouterHandle::Path::kReplica)) {
      return {.must_wait = true};
    }
    constraint.path = entry.path;
  }
  return constraint;
}

bool ForwardBatch::full() const {
  return shared_->entries.size() >= kMaxForwardedRequests || bytes_ >= kForwardBatchBytes;
}

void ForwardBatch::Add(const Command& command, std::string_view sent, bool binary,
                       RouterHandle::Path path) {
  const bool lists_values = command.verb == Verb::kGet || command.verb == Verb::kGetAndTouch;
  ForwardedRequest request = MakeForwardedRequest(command, sent, binary);
  bytes_ += request.command.size();
  shared_->entries.push_back({.request = std::move(request),
                              .hash = command.request.key.hash,
                              .path = path,
                              .shows_value = ShowsValue(command),
                              .drops_end = !binary && lists_values && command.line_left != 0});
}

void ForwardBatch::AddReplies(OutputBuffer& replies) {
  bytes_ += replies.size();
  replies.DrainInto(shared_->entries.back().later_replies);
}

std::optional<NextStep> ForwardBatch::Continue(OutputBuffer& output) {
  if (shared_->awaited != 0) return NextStep::kWait;
  for (; written_ < shared_->entries.size(); ++written_) {
    Entry& entry = shared_->entries[written_];
    if (entry.reply.outcome == ForwardedReply::Outcome::kOverLimit) {
      if (entry.reply.value_bytes > state_.room) {
        return state_.AskForRoom(entry.reply.value_bytes, output);
      }
      RepeatReadsAfterOverLimit();
      SendWhatFits();
      return NextStep::kWait;
    }
    Write(entry, output);
  }
  return std::nullopt;
}

// When a read must be sent again, so must the later reads of its key. Otherwise the repeated read
// could return a newer value than a read that follows it.
void ForwardBatch::RepeatReadsAfterOverLimit() {
  std::unordered_map<uint64_t, uint32_t> value_bytes;
  for (size_t i = written_; i < shared_->entries.size(); ++i) {
    Entry& entry = shared_->entries[i];
    if (entry.reply.value_bytes > 0) {
      value_bytes[entry.hash] = entry.reply.value_bytes;
    } else if (const auto earlier = value_bytes.find(entry.hash); earlier != value_bytes.end()) {
      entry.reply = {.outcome = ForwardedReply::Outcome::kOverLimit,
                     .value_bytes = earlier->second};
    }
  }
}

void ForwardBatch::SendWhatFits() {
  std::deque<Entry>& entries = shared_->entries;
  const size_t budget = std::min(kForwardBatchBytes, state_.room);
  const size_t even_share = budget / entries.size();
  const size_t first_limit = std::min<size_t>(ForwardedRequest::kAnySize, state_.room);
  std::vector<PendingRequest> requests;
  size_t allowed = 0;
  for (size_t i = written_; i < entries.size(); ++i) {
    Entry& entry = entries[i];
    if (entry.reply.outcome != ForwardedReply::Outcome::kOverLimit) continue;
    if (entry.shows_value) {
      const size_t limit = std::max<size_t>(even_share, entry.reply.value_bytes);
      allowed += limit;
      if (allowed > budget && i != written_) break;
      entry.request.max_value_bytes = static_cast<uint32_t>(i == written_ ? first_limit : limit);
    }
    // An aliasing shared_ptr: the pointer to the request keeps all of `shared_` alive.
    requests.push_back({{shared_, &entry.request},
                        [shared = shared_.get(), &entry](ForwardedReply reply) {
                          entry.reply = std::move(reply);
                          if (--shared->awaited == 0) shared->wake();
                        },
                        entry.path == RouterHandle::Path::kReplica});
  }
  shared_->awaited = requests.size();
  state_.service.cluster_router()->Send(std::move(requests));
}

void ForwardBatch::Write(Entry& entry, OutputBuffer& output) {
  const std::string bytes = entry.reply.outcome == ForwardedReply::Outcome::kAnswered
                                ? std::move(entry.reply.bytes)
                                : FailureReply(entry.request, entry.reply.outcome, state_);
  std::string_view reply = bytes;
  if (entry.drops_end && reply.ends_with(kEndOfValues)) reply.remove_suffix(kEndOfValues.size());
  output.Append(reply);
  output.Append(entry.later_replies);
}

}  // namespace sherwood::protocol
