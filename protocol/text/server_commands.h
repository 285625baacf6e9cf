#pragma once

#include <string_view>

#include "protocol/execute/session_state.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// Runs a text command that works on no key: `stats`, `flush_all`, `watch`, `rbc` and the like. It
// appends the reply or leaves a job in `state`. Any other line gets ERROR.
void RunServerCommand(std::string_view line, SessionState& state, OutputBuffer& output);

}  // namespace sherwood::protocol
