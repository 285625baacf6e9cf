#pragma once

#include <string>
#include <string_view>

#include "partition/relay.h"
#include "protocol/command.h"
#include "protocol/conversation.h"

namespace sherwood {

// Commands as errands for a group, and errands as commands again.

// `sent` is the input that the command came from. One key of a text `get` becomes a `get` of its
// own, so its reply has an END.
Errand MakeErrand(const Command& command, std::string_view sent, bool binary);

// Runs the errand on this server's store. See ErrandRunner::Run. `scratch` is left empty.
ErrandReply RunErrand(const Errand& errand, uint64_t cas, Conversation& conversation,
                      OutputBuffer& scratch);

// The reply to an errand that was not answered: a miss for a read, and an error otherwise.
std::string FailureReply(const Errand& errand, ErrandReply::Outcome outcome,
                         Conversation& conversation);

}  // namespace sherwood
