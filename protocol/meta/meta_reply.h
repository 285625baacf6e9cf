#pragma once

#include <string_view>

#include "protocol/wire/command.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// The replies to meta commands. `now` is the store's time.

void WriteMetaHit(const Command& command, const store::ItemView& item, const Result& result,
                  Seconds now, OutputBuffer& output);
void WriteMetaMiss(const Command& command, OutputBuffer& output);

// For `ms`, `ma` and `md`, when the status is no error.
void WriteMetaResult(const Command& command, const Result& result, Seconds now,
                     OutputBuffer& output);

void WriteMetaDebug(const Command& command, const store::ItemView& item, uint64_t cas, Seconds now,
                    Seconds idle, OutputBuffer& output);

}  // namespace sherwood::protocol
