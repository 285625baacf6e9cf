#pragma once

#include <string_view>

#include "protocol/output_buffer.h"

namespace sherwood {

// For -vv: logs the first line, or binary header, of what a connection sent and of the replies,
// with their sizes. So values and passwords stay out of the log.
void LogExchange(int connection_id, std::string_view input, const OutputBuffer& output);

}  // namespace sherwood
