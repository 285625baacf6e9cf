#pragma once

#include <span>
#include <string>

#include "controller/controller.h"
#include "protocol/wire/cluster_router.h"
#include "server/rbc/rbc_sources.h"
#include "server/settings/settings.h"
#include "store/store.h"

namespace sherwood::server {

// Runs `rbc`, `requests`, `controller`, `partition` or `cache_memlimit`, and returns the reply line
// without its CRLF once the effect is in force. Thread-safe.
std::string RunControlCommand(std::span<const std::string> words, const Settings& settings,
                              const store::Store& store, controller::Controller& controller,
                              RbcSources& rbc, protocol::ClusterRouter* group = nullptr);

// Whether the command is cheap enough to run on a worker thread.
bool IsQuickCommand(std::span<const std::string> words);

// Throws UserError if the largest item would not fit.
void CheckMemoryLimit(Bytes limit_bytes, const Settings& settings);

// Flushes the partition here, or on every server of `group`, and waits for that. Throws UserError,
// or std::runtime_error if some of the group may not be flushed.
void FlushPartition(const std::string& name, const Settings& settings,
                    controller::Controller& controller, protocol::ClusterRouter* group);

}  // namespace sherwood::server
