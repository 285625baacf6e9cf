#pragma once

#include <memory>
#include <span>

#include "protocol/wire/command.h"
#include "protocol/wire/host.h"
#include "protocol/wire/job.h"
#include "store/accessor.h"

namespace sherwood::store {
class FlashLoad;
class FlashReader;
class RoomGate;
}  // namespace sherwood::store

// The jobs in which a connection waits for the flash tier. They write no reply: when one ends, the
// command that had to wait is run again.

namespace sherwood::protocol {

// Starts to read, in parallel, the values on flash that these commands need. They go to `load`.
std::unique_ptr<Job> LoadFromFlash(std::span<const Command> commands, store::Accessor& accessor,
                                   store::FlashReader& reader, ClientConnection& connection,
                                   std::shared_ptr<store::FlashLoad>& load);

// Ends when the flash writer has freed some memory, or has fallen behind.
std::unique_ptr<Job> AwaitRoom(store::RoomGate& gate, ClientConnection& connection);

}  // namespace sherwood::protocol
