#pragma once

#include <functional>
#include <vector>

#include "group/replication/hot_set_chooser.h"
#include "group/replication/owned_keys.h"
#include "group/replication/replicas.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Maintains the hot set. Each epoch, it reports local access rates to the keys' owners, and chooses
// which of this server's own keys are hot. Not thread-safe.
class HotSet {
 public:
  HotSet(MemberContext& context, OwnedKeys& owned_keys, Replicas& replicas)
      : context_(context),
        owned_keys_(owned_keys),
        replicas_(replicas),
        chooser_(context.options) {}

  void OnReport(MemberId from, message::Report report);
  // Takes all of this server's keys out of the hot set, and then puts them in again.
  void Renew();
  // Like Renew, and calls `action` in between, when no replica of those keys is valid. The
  // keys stay cold, and `action` is called after every event, until it returns true.
  void WhileCold(std::function<bool()> action);

  void Tick();
  // Call after every event.
  void RunActionsIfCold();

 private:
  void Report();
  void Choose();
  bool FlushIsNear() const;

  MemberContext& context_;
  OwnedKeys& owned_keys_;
  Replicas& replicas_;
  HotSetChooser chooser_;
  BootTime next_report_ = context_.now;
  BootTime next_choice_ = context_.now;
  // When to retry OwnedKeys::SetHotKeys.
  BootTime next_attempt_ = BootTime::max();
  std::vector<std::function<bool()>> actions_;
};

}  // namespace sherwood::group
