#pragma once

#include <string>
#include <string_view>

#include "protocol/execute/session_state.h"
#include "protocol/wire/cluster_router.h"
#include "protocol/wire/command.h"

namespace sherwood::protocol {

// Converts commands to forwarded requests, and runs such requests.

// `sent` is the input that the command came from. One key of a text `get` becomes a `get` of its
// own, so its reply has an END.
ForwardedRequest MakeForwardedRequest(const Command& command, std::string_view sent, bool binary);

// Runs the request on this server's store. See LocalExecutor::Run. `scratch` is left empty.
ForwardedReply RunForwardedRequest(const ForwardedRequest& request, uint64_t cas,
                                   SessionState& state, OutputBuffer& scratch);

// The reply to a request that was not answered: a miss for a read, and an error otherwise.
std::string FailureReply(const ForwardedRequest& request, ForwardedReply::Outcome outcome,
                         SessionState& state);

}  // namespace sherwood::protocol
