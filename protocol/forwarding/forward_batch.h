#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "protocol/execute/session_state.h"
#include "protocol/wire/cluster_router.h"
#include "protocol/wire/command.h"
#include "protocol/wire/job.h"

namespace sherwood::protocol {

// Consecutive commands of one connection, some of which go through the ClusterRouter. Those are
// sent together, and all replies are written in the commands' order. Add the commands, then run it
// as a Job.
class ForwardBatch final : public Job {
 public:
  // What the requests already in the batch require of a later command for the same key.
  struct OrderingConstraint {
    // The command must take this path, as the earlier requests do, to keep the key's order.
    std::optional<RouterHandle::Path> path;
    // The command could overtake an earlier request on any path, so it must wait for the batch.
    bool must_wait = false;
  };

  explicit ForwardBatch(SessionState& state);

  OrderingConstraint ConstraintFor(const Command& command) const;
  bool full() const;
  // The first three arguments are those of MakeForwardedRequest.
  void Add(const Command& command, std::string_view sent, bool binary, RouterHandle::Path path);
  // Takes the replies to the commands that ran locally since the last Add.
  void AddReplies(OutputBuffer& replies);

  std::optional<NextStep> Continue(OutputBuffer& output) override;

 private:
  struct Entry {
    ForwardedRequest request;
    uint64_t hash = 0;
    RouterHandle::Path path = RouterHandle::Path::kOwner;
    bool shows_value = false;
    // True for each key of a text `get` but the last: the END of its reply is dropped.
    bool drops_end = false;
    // kOverLimit marks a request that must be sent: it is new, or its value exceeded its limit.
    ForwardedReply reply{.outcome = ForwardedReply::Outcome::kOverLimit};
    std::string later_replies;
  };
  // Shared with the callbacks, as replies may come after the connection has closed.
  struct Shared {
    std::deque<Entry> entries;
    std::atomic<size_t> awaited = 0;
    std::function<void()> wake;
  };

  void RepeatReadsAfterOverLimit();
  void SendWhatFits();
  void Write(Entry& entry, OutputBuffer& output);

  SessionState& state_;
  const std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  size_t bytes_ = 0;
  size_t written_ = 0;
};

}  // namespace sherwood::protocol
