#pragma once

#include "group/membership/ring.h"
#include "group/transport/message.h"

namespace sherwood::group {

// The protocol that runs over the links between members. Called on the group's thread.
class LinkHandler {
 public:
  virtual ~LinkHandler() = default;

  virtual message::Hello MakeHello() const = 0;
  // The member that sent `hello`. Throws UserError if its version, settings or view differ from
  // ours.
  virtual MemberId IdentifyPeer(const message::Hello& hello) const = 0;
  virtual void OnLinked(MemberId peer, const message::Hello& hello) = 0;
  virtual void OnUnlinked(MemberId peer) = 0;
  // Throws UserError for a message that is not allowed on an open link.
  virtual void Receive(MemberId from, Message message) = 0;
};

}  // namespace sherwood::group
