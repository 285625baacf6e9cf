#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>

#include "group/replication/hot_set.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Flushes the whole group. Each server flushes once no replica of its keys is valid. Not
// thread-safe.
class Flushes {
 public:
  Flushes(MemberContext& context, HotSet& hot_set) : context_(context), hot_set_(hot_set) {}

  // See ClusterRouter::Flush.
  void Begin(const protocol::FlushRequest& request, std::function<void(std::string)> done);

  void OnFlush(MemberId from, const message::Flush& flush);
  void OnFlushed(MemberId from, const message::Flushed& flushed);
  void OnUnlinked(MemberId peer);
  void Tick();

 private:
  struct PendingFlush {
    std::function<void(std::string)> done;
    std::set<std::string> awaited;  // addresses
    std::string error;
    BootTime deadline;
  };

  // Calls `done` in a later event, with the error or an empty string.
  void FlushLocally(const protocol::FlushRequest& request,
                    std::function<void(const std::string&)> done);
  void RecordResult(uint64_t id, const std::string& address, std::string_view error);

  MemberContext& context_;
  HotSet& hot_set_;
  std::map<uint64_t, PendingFlush> pending_;
  // Starts from the clock, so that a reply meant for an earlier process matches no id.
  uint64_t next_id_ = context_.StampAfter(0);
};

}  // namespace sherwood::group
