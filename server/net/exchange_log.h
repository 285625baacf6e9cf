#pragma once

#include <string_view>

#include "protocol/wire/output_buffer.h"

namespace sherwood::server {

// For -vv: logs the first line, or binary header, of what a connection sent and of the replies,
// with their sizes. So values and passwords stay out of the log.
void LogExchange(int connection_id, std::string_view input, const protocol::OutputBuffer& output);

}  // namespace sherwood::server
