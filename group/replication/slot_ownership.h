#pragma once

#include <optional>
#include <string>
#include <vector>

#include "group/replication/replicas.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Which keys this server may serve as their home while the members change. It gives keys up at
// once, and takes new ones on only when their old home has let go. Not thread-safe.
class SlotOwnership {
 public:
  SlotOwnership(MemberContext& context, const Replicas& replicas)
      : context_(context), replicas_(replicas) {}

  // A new view begins. With `afresh`, others may have served any of this server's keys meanwhile.
  void Begin(const Ring& ring, bool registered_anew);
  // Takes on the view's keys if it may. True if it did so now.
  bool TrySettle();

  // Deletes a few of the items that were given up. False once there are none.
  bool PurgeSome();

 private:
  MemberContext& context_;
  const Replicas& replicas_;
  // This server may have granted leases before it started.
  const BootTime not_before_ = context_.now + context_.options.lease;
  SlotSet assigned_;
  bool settled_ = false;
  std::optional<store::ScanCursor> purge_;
};

}  // namespace sherwood::group
