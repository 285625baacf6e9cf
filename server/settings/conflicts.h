#pragma once

#include "server/settings/settings.h"
#include "server/settings/source.h"

namespace sherwood::server {

// Applies the rules that tie one setting to another: fills in what a setting implies, and throws
// EarlyExit for settings that cannot go together.
void ResolveConflicts(const Source& source, Settings& settings);

}  // namespace sherwood::server
