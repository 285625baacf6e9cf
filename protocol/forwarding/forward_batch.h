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

// A run of one connection's commands of which some go to the group. They travel together, and the
// replies come out in the commands' order. Fill it, and then it is a Job like any other.
class ForwardBatch final : public Job {
 public:
  // What the errands in hand mean for a later command with a key.
  struct OrderingConstraint {
    // It must go the same way as they do, to keep the key's order.
    std::optional<RouterHandle::Path> path;
    // It could overtake one even so.
    bool must_wait = false;
  };

  explicit ForwardBatch(SessionState& state);

  OrderingConstraint ConstraintFor(const Command& command) const;
  bool full() const;
  // The first three are as in MakeErrand.
  void Add(const Command& command, std::string_view sent, bool binary, RouterHandle::Path path);
  // Takes the replies to commands that ran here since the last errand.
  void AddReplies(OutputBuffer& replies);

  std::optional<NextStep> Continue(OutputBuffer& output) override;

 private:
  struct Entry {
    ForwardedRequest request;
    uint64_t hash = 0;
    RouterHandle::Path path = RouterHandle::Path::kOwner;
    bool shows_value = false;
    // It is one key of a text `get`, and not the last.
    bool drops_end = false;
    // Until it is sent, and again if its value was over the limit.
    ForwardedReply reply{.outcome = ForwardedReply::Outcome::kOverLimit};
    std::string later_replies;
  };
  // Replies may come after the connection has closed.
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
