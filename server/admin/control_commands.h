#pragma once

#include <span>
#include <string>

#include "controller/controller.h"
#include "partition/store.h"
#include "server/rbc/rbc_sources.h"
#include "server/settings/settings.h"

namespace sherwood {

// Runs `rbc`, `requests`, `controller`, `partition` or `cache_memlimit`, and returns the reply line
// without its CRLF once the effect is in force. Thread-safe.
std::string RunControlCommand(std::span<const std::string> words, const Settings& settings,
                              const Store& store, Controller& controller, RbcSources& rbc);

// Whether a worker can afford to run it.
bool IsQuickCommand(std::span<const std::string> words);

// These throw Refusal: if the largest item would not fit, and under -F.
void CheckMemoryLimit(Bytes limit_bytes, const Settings& settings);
void CheckFlushAllowed(const Settings& settings);

}  // namespace sherwood
