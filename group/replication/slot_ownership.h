#pragma once

#include <optional>
#include <string>
#include <vector>

#include "group/replication/replicas.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Tracks which slots this server may serve as their owner while the membership changes. It releases
// slots at once, and acquires new ones only after their old owner has released them. Not
// thread-safe.
class SlotOwnership {
 public:
  SlotOwnership(MemberContext& context, const Replicas& replicas)
      : context_(context), replicas_(replicas) {}

  // Begins a new view. `registered_anew` means that others may have served any of this server's
  // keys meanwhile, so that it keeps none.
  void Begin(const Ring& ring, bool registered_anew);
  // Acquires the slots that the view assigns to this server, if that is safe. True if this call
  // did.
  bool TrySettle();

  // Deletes a few of the items in released slots. False once none are left.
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
